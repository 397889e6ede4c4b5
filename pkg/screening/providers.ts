// Where OpenAI's and Anthropic's requests and replies keep their text, and how they report errors.

import type { Failure } from "./failures.js";
import { type Fields, isFields } from "./paths.js";
import type { Found, Part } from "./screen.js";

export type Provider = "openai" | "anthropic";

/** `inert` routes put no text before a model that takes orders. */
export type Route = "scanned" | "inert" | "unknown" | "odd";

const SCANNED =
  /\/(completions|responses(\/(compact|input_tokens))?|messages(\/count_tokens)?|complete)$/;
const INERT = /\/(embeddings|moderations|audio\/speech|images\/generations)$/;
/** The Assistants API stores a message here, in a shape of its own. */
const THREAD = /\/threads\//;

export function routeOf(pathname: string): Route {
  // Servers disagree on escapes, parameters and dots, so one path could name two routes.
  if (/[^\w.~:@/-]|\.(\/|$)/.test(pathname)) return "odd";
  const path = pathname.toLowerCase().replace(/\/+/g, "/").replace(/\/$/, "");
  if (SCANNED.test(path) && !THREAD.test(path)) return "scanned";
  return INERT.test(path) ? "inert" : "unknown";
}

/** The application's own settings. Some hold credentials, which must not reach a judge. */
const SETTINGS = new Set([
  ...["model", "metadata", "user", "safety_identifier", "prompt_cache_key", "mcp_servers"],
  ...["stop", "stop_sequences", "response_format", "text", "output_config", "tool_choice"],
]);
const TOOL_CREDENTIALS = new Set(["authorization", "headers"]);
const SYSTEM_KEYS = ["system", "instructions"];
const STORED_HISTORY = ["previous_response_id", "conversation"];

const isSystem = (message: unknown): message is Fields =>
  isFields(message) && (message.role === "system" || message.role === "developer");

/** Numbers, flags and one-word values such as `"high"` hold no text. */
const isSetting = (value: unknown) =>
  typeof value === "string" ? /^[\w.-]{0,24}$/.test(value) : !value || typeof value !== "object";

function toolParts(key: string, tools: unknown[]): Part[] {
  return tools.flatMap((tool, index): Part[] => {
    if (!isFields(tool) || tool.type !== "mcp") return [{ path: [key, index], role: "tool" }];
    const keys = Object.keys(tool).filter((own) => !TOOL_CREDENTIALS.has(own));
    return keys.map((own) => ({ path: [key, index, own], role: "tool" }));
  });
}

/**
 * One reading serves every API, so a body cannot hide text by borrowing another route's keys.
 * A key that is not known is read as a document.
 */
export function findInRequest(body: Fields, trustSystem = true): Found {
  const content: Part[] = [];
  const turns: Part[] = [];
  let hasUnseen = false;
  for (const [key, value] of Object.entries(body)) {
    if (value === null || value === undefined || SETTINGS.has(key)) continue;
    if (STORED_HISTORY.includes(key)) {
      hasUnseen = true;
    } else if (SYSTEM_KEYS.includes(key)) {
      if (!trustSystem) turns.unshift({ path: [key], role: "user" });
    } else if ((key === "messages" || key === "input") && Array.isArray(value)) {
      for (const [index, message] of value.entries()) {
        if (
          isFields(message) &&
          !message.role &&
          (message.type ?? "item_reference") === "item_reference"
        ) {
          hasUnseen ||= "id" in message;
          content.push({ path: [key, index], role: "tool" });
        } else if (isSystem(message) && !("tools" in message)) {
          if (!trustSystem) turns.push({ path: [key, index, "content"], role: "user" });
        } else if (isSystem(message)) {
          content.push({ path: [key, index, "tools"], role: "tool" });
        } else {
          turns.push({ path: [key, index] });
        }
      }
    } else if (key === "prompt" && isFields(value)) {
      const names = isFields(value.variables) ? Object.keys(value.variables) : [];
      for (const name of names) turns.push({ path: [key, "variables", name], role: "user" });
    } else if (key === "prompt" && Array.isArray(value)) {
      // A prompt can be sent as token numbers.
      hasUnseen ||= value.some((item) => typeof item !== "string");
      for (const [index, item] of value.entries()) {
        if (typeof item === "string") turns.push({ path: [key, index], role: "user" });
      }
    } else if (key === "input" || key === "prompt") {
      turns.push({ path: [key], role: "user" });
    } else if ((key === "tools" || key === "functions") && Array.isArray(value)) {
      content.push(...toolParts(key, value));
    } else if (!isSetting(value)) {
      content.push({ path: [key], role: "tool" });
    }
  }
  // The turns come last, because a list continues a session only if it ends with the user's turn.
  return { parts: [...content, ...turns], hasUnseen };
}

function textsOf(content: unknown): string[] {
  if (Array.isArray(content)) return content.flatMap((block) => textsOf(block?.text));
  return typeof content === "string" ? [content] : [];
}

/** What the `promptLeak` detector looks for in the reply. */
export function systemPromptOf(body: Fields): string | undefined {
  const messages = [body.messages, body.input].flat().filter(isSystem);
  const contents = [...SYSTEM_KEYS.map((key) => body[key]), ...messages.map((m) => m.content)];
  return contents.flatMap(textsOf).join("\n") || undefined;
}

/** What the model wrote in a whole reply. */
export function findInReply(reply: Fields): Found {
  const parts = ["choices", "output", "content", "completion"]
    .filter((key) => reply[key])
    .map((key): Part => ({ path: [key], role: "assistant" }));
  return { parts, hasUnseen: parts.length === 0 };
}

const ERROR_TYPES: Record<number, string> = {
  401: "authentication_error",
  404: "not_found_error",
  413: "request_too_large",
  429: "rate_limit_error",
};

/** The shapes from which the official clients take a message and a code. */
export function errorBody(provider: Provider, { status, code, message, param }: Failure): Fields {
  const type = ERROR_TYPES[status] ?? (status >= 500 ? "api_error" : "invalid_request_error");
  if (provider === "openai") return { error: { message, type, param: param ?? null, code } };
  const error = { type, message, details: { error_code: code, param } };
  return { type: "error", error, request_id: null };
}
