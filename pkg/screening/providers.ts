// Where OpenAI's and Anthropic's requests and replies keep their text, and how they report errors.

import type { Failure } from "./failures.js";
import { type Fields, isFields, type Path } from "./paths.js";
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

/** Where a reply is fetched later, as in background mode. */
export const isStoredReply = (pathname: string) =>
  /\/(responses|chat\/completions)\/+[^/]+\/*$/i.test(pathname);

/** The application's own settings. Some hold credentials, which must not reach a judge. */
const SETTINGS = new Set([
  ...["model", "metadata", "user", "safety_identifier", "prompt_cache_key", "mcp_servers"],
  ...["stop", "stop_sequences", "tool_choice", "fallback_credit_token"],
]);
const TOOL_CREDENTIALS = new Set(["authorization", "headers"]);
const SYSTEM_KEYS = ["system", "instructions"];
/** Schemas and instructions, which reach the model with the system prompt's authority. */
const SYSTEM_OBJECTS = new Set([
  ...["response_format", "text", "output_config", "output_format"],
  ...["compaction", "context_management"],
]);
const STORED_HISTORY = ["previous_response_id", "conversation"];

const isSystem = (message: unknown): message is Fields =>
  isFields(message) && (message.role === "system" || message.role === "developer");

/** Numbers, flags and one-word values such as `"high"` hold no text. */
const isSetting = (value: unknown) =>
  typeof value === "string" ? /^[\w.-]{0,24}$/.test(value) : !value || typeof value !== "object";

/** Servers written in Go match keys in any case, and take the long s for an s. */
const folded = (key: string) => key.toUpperCase().toLowerCase();

function toolParts(path: Path, tools: unknown): Part[] {
  if (!Array.isArray(tools)) return [{ path, role: "tool" }];
  return tools.flatMap((tool, index): Part[] => {
    if (tool?.type !== "mcp") return [{ path: [...path, index], role: "tool" }];
    const keys = Object.keys(tool).filter((own) => !TOOL_CREDENTIALS.has(own));
    return keys.map((own) => ({ path: [...path, index, own], role: "tool" }));
  });
}

/** Its words are the application's own, but the tools and documents in it came from elsewhere. */
function systemParts(path: Path, content: unknown, trustSystem: boolean): Part[] {
  const words = (at: Path): Part[] => (trustSystem ? [] : [{ path: at, role: "user" }]);
  if (!Array.isArray(content)) return words(path);
  return content.flatMap((block, index): Part[] =>
    isFields(block) && block.type !== "text" && block.type !== "input_text"
      ? [{ path: [...path, index], role: "tool" }]
      : words([...path, index]),
  );
}

const isReference = (item: unknown) =>
  isFields(item) && !item.role && (item.type ?? "item_reference") === "item_reference";

function messageParts(path: Path, message: unknown, trustSystem: boolean): Part[] {
  const keys = isFields(message) ? Object.keys(message) : [];
  if (keys.some((key) => key !== "role" && folded(key) === "role")) {
    // Servers differ on whose message this is, so all of it is read as the user's.
    return keys.map((key) => ({ path: [...path, key], role: "user" }));
  }
  if (isReference(message)) return [{ path, role: "tool" }];
  if (!isSystem(message)) return [{ path }];
  return keys.flatMap((key) => {
    if (key === "tools") return toolParts([...path, key], message.tools);
    return isSetting(message[key]) ? [] : systemParts([...path, key], message[key], trustSystem);
  });
}

/** `messages`, `input` or `prompt`. */
function turnParts(key: string, value: unknown, trustSystem: boolean): Part[] {
  const typed = (...steps: Path): Part => ({ path: [key, ...steps], role: "user" });
  const isPrompt = folded(key) === "prompt";
  if (Array.isArray(value)) {
    return value.flatMap((item, index) => {
      if (typeof item === "string") return [typed(index)];
      if (isPrompt) return isFields(item) ? [typed(index)] : [];
      return messageParts([key, index], item, trustSystem);
    });
  }
  if (!isPrompt || !isFields(value) || !isFields(value.variables)) return [typed()];
  const others = Object.keys(value).filter((own) => !["variables", "id", "version"].includes(own));
  const names = Object.keys(value.variables);
  return [...others.map((own) => typed(own)), ...names.map((name) => typed("variables", name))];
}

/** History that the provider keeps, or a prompt that is sent as token numbers. */
function isUnseen(key: string, value: unknown): boolean {
  if (key === "thread") return isFields(value) && value.type !== "create";
  if (!Array.isArray(value)) return STORED_HISTORY.includes(key);
  if (key === "prompt") return value.some((item) => typeof item !== "string");
  return key === "input" && value.some((item) => isReference(item) && "id" in item);
}

/**
 * One reading serves every API, so a body cannot hide text by borrowing another route's keys.
 * A key that is not known is read as a document.
 */
export function findInRequest(body: Fields, trustSystem = true): Found {
  const content: Part[][] = [];
  const turns: Part[][] = [];
  let hasUnseen = false;
  for (const [key, value] of Object.entries(body)) {
    if (value === null || value === undefined || SETTINGS.has(key)) continue;
    const name = folded(key);
    hasUnseen ||= isUnseen(name, value);
    if (name === "messages" || name === "input" || name === "prompt") {
      turns.push(turnParts(key, value, trustSystem));
    } else if (
      SYSTEM_KEYS.includes(key) ||
      (SYSTEM_OBJECTS.has(key) && typeof value === "object")
    ) {
      content.push(systemParts([key], value, trustSystem));
    } else if (key === "tools" || key === "functions") {
      content.push(toolParts([key], value));
    } else if (!isSetting(value) && !STORED_HISTORY.includes(key)) {
      content.push([{ path: [key], role: "tool" }]);
    }
  }
  // The turns come last, because a list continues a session only if it ends with the user's turn.
  return { parts: [...content, ...turns].flat(), hasUnseen };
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
