// Where the providers' requests keep their text.

import { type Fields, isFields, type Path, valueAt } from "./paths.js";
import type { Api } from "./routes.js";
import type { Found, Part } from "./screen.js";

/** What a key at the top of a request holds. */
type Holds =
  | "setting"
  | "turns"
  | "prompts"
  | "variables"
  | "system"
  | "tools"
  | "tool settings"
  | "stored"
  | "more keys";

/** Google takes each key in two spellings. */
const bothSpellings = (keys: string[]) =>
  keys.flatMap((key) => [key, key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)]);

const holding = (holds: Holds, ...keys: string[]) =>
  bothSpellings(keys).map((key) => [key, holds] as const);

/** These count only on their API's routes. Elsewhere they are unknown keys, and so documents. */
const OWN_KEYS: { [Name in Api]?: Map<string, Holds> } = {
  completions: new Map(holding("prompts", "prompt")),
  conversations: new Map(holding("turns", "items")),
  gemini: new Map([
    ...holding("turns", "contents"),
    ...holding("system", "systemInstruction", "generationConfig", "outputConfig"),
    ...holding("setting", "toolConfig", "safetySettings", "labels", "modelArmorConfig"),
    ...holding("setting", "displayName", "expireTime", "encryptionSpec"),
    ...holding("stored", "cachedContent", "continuationToken"),
    ...holding("more keys", "generateContentRequest"),
  ]),
  bedrock: new Map([
    ...holding("turns", "inputText", "message"),
    ...holding("variables", "promptVariables"),
    ...holding("system", "outputConfig", "preamble"),
    ...holding("tool settings", "toolConfig"),
    ...holding("setting", "inferenceConfig", "textGenerationConfig", "guardrailConfig"),
    ...holding("setting", "requestMetadata", "additionalModelResponseFieldPaths"),
    ...holding("setting", "projectIdentifier", "anthropic_beta"),
    ...holding("more keys", "additionalModelRequestFields"),
  ]),
};

const DECLARATIONS = bothSpellings(["functionDeclarations"]);
/** The settings of Gemini's own tools, which hold keys and tokens. */
const HOSTED_TOOLS = bothSpellings([
  ...["retrieval", "googleMaps", "mcpServers", "exaAiSearch", "parallelAiSearch"],
]);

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

function toolParts(path: Path, tools: unknown, api: Api = "common"): Part[] {
  if (!Array.isArray(tools)) return [{ path, role: "tool" }];
  return tools.flatMap((tool, index): Part[] => {
    const isGroup = api === "gemini" && isFields(tool);
    if (!isGroup && tool?.type !== "mcp")
      return [{ path: [...path, index], role: "tool", isTool: true }];
    const isSecret = (key: string) =>
      isGroup ? HOSTED_TOOLS.includes(key) : TOOL_CREDENTIALS.has(key);
    return Object.keys(tool).flatMap((key): Part[] => {
      if (DECLARATIONS.includes(key)) return toolParts([...path, index, key], tool[key]);
      return isSecret(key) ? [] : [{ path: [...path, index, key], role: "tool" }];
    });
  });
}

/** Gemini's and Converse's blocks have no type. */
function isWords(block: unknown): boolean {
  if (!isFields(block) || block.type === "text" || block.type === "input_text") return true;
  return Object.keys(block).every((key) => ["text", "guardContent", "cachePoint"].includes(key));
}

/** Its words are the application's own, but the tools and documents in it came from elsewhere. */
function systemParts(path: Path, content: unknown, trustSystem: boolean): Part[] {
  const words = (at: Path): Part[] => (trustSystem ? [] : [{ path: at, role: "user" }]);
  if (isFields(content) && Array.isArray(content.parts)) {
    const others = Object.keys(content).filter(
      (key) => key !== "parts" && !isSetting(content[key]),
    );
    const parts = systemParts([...path, "parts"], content.parts, trustSystem);
    return [...others.flatMap((key) => words([...path, key])), ...parts];
  }
  if (!Array.isArray(content)) return words(path);
  return content.flatMap((block, index): Part[] =>
    isWords(block) ? words([...path, index]) : [{ path: [...path, index], role: "tool" }],
  );
}

const isReference = (item: unknown) =>
  isFields(item) &&
  !item.role &&
  !item.parts &&
  (item.type ?? "item_reference") === "item_reference";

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

/** `messages`, `input`, `prompt` or the like. */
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
  // Gemini takes one message for a list of one.
  if (key === "contents" && isFields(value)) return messageParts([key], value, trustSystem);
  if (!isPrompt || !isFields(value) || !isFields(value.variables)) return [typed()];
  const others = Object.keys(value).filter((own) => !["variables", "id", "version"].includes(own));
  const names = Object.keys(value.variables);
  return [...others.map((own) => typed(own)), ...names.map((name) => typed("variables", name))];
}

/** Each list of parts reaches the model alone, so its turns are not joined to another's. */
function apart(conversations: Part[][]): Part[] {
  return conversations.flatMap((parts, index) =>
    index > 0 && parts[0] ? [{ path: parts[0].path, isBoundary: true as const }, ...parts] : parts,
  );
}

/** History that the provider keeps, or a prompt that is sent as token numbers. */
function isUnseen(key: string, value: unknown): boolean {
  if (key === "thread") return isFields(value) && value.type !== "create";
  if (key === "prompt" && isFields(value)) return "id" in value;
  if (!Array.isArray(value)) return STORED_HISTORY.includes(key);
  if (key === "prompt") return value.some((item) => typeof item !== "string");
  return key === "input" && value.some((item) => isReference(item) && "id" in item);
}

/** Whether the provider puts earlier turns, which it has kept, before this request's. */
export const continuesHistory = (body: Fields) =>
  [...STORED_HISTORY, ...bothSpellings(["cachedContent"])].some((key) => body[key]) ||
  isUnseen("thread", body.thread) ||
  isUnseen("input", body.input);

function holdsOf(key: string, value: unknown, api: Api): Holds | undefined {
  const own = OWN_KEYS[api]?.get(key);
  if (own) return own;
  if (SETTINGS.has(key)) return "setting";
  if (["messages", "input", "prompt"].includes(folded(key))) return "turns";
  const isSystemObject = SYSTEM_OBJECTS.has(key) && typeof value === "object";
  if (SYSTEM_KEYS.includes(key) || isSystemObject) return "system";
  if (key === "tools" || key === "functions") return "tools";
  if (STORED_HISTORY.includes(key)) return "stored";
  return isSetting(value) ? "setting" : undefined;
}

const under = (path: Path, parts: Part[]) =>
  parts.map((part) => ({ ...part, path: [...path, ...part.path] }));

function findInOne(body: Fields, trustSystem: boolean, api: Api): Found {
  const content: Part[][] = [];
  const turns: Part[][] = [];
  let hasUnseen = false;
  for (const [key, value] of Object.entries(body)) {
    if (value === null || value === undefined) continue;
    const holds = holdsOf(key, value, api);
    hasUnseen ||= holds === "stored" || isUnseen(folded(key), value);
    if (holds === "turns") {
      turns.push(turnParts(key, value, trustSystem));
    } else if (holds === "prompts") {
      const parts = turnParts(key, value, trustSystem);
      turns.push(Array.isArray(value) ? apart(parts.map((part) => [part])) : parts);
    } else if (holds === "variables" && isFields(value)) {
      // They fill in a prompt that the provider keeps.
      hasUnseen = true;
      turns.push(Object.keys(value).map((name) => ({ path: [key, name], role: "user" })));
    } else if (holds === "system") {
      content.push(systemParts([key], value, trustSystem));
    } else if (holds === "tools") {
      content.push(toolParts([key], value, api));
    } else if ((holds === "tool settings" || holds === "more keys") && isFields(value)) {
      const { toolChoice: _, ...rest } = value;
      const found = findInOne(rest, trustSystem, api);
      hasUnseen ||= found.hasUnseen ?? false;
      content.push(under([key], found.parts));
    } else if (holds !== "setting" && holds !== "stored") {
      content.push([{ path: [key], role: "tool" }]);
    }
  }
  // The turns come last, because a list continues a session only if it ends with the user's turn.
  return { parts: [...content, ...turns].flat(), hasUnseen };
}

/** Where a batch lists its entries, the key of each entry's request, and that request's API. */
const BATCHES: { [Name in Api]?: { lists: Path[]; key: string; api: Api } } = {
  batches: { lists: [["requests"]], key: "params", api: "common" },
  "gemini-batches": {
    lists: bothSpellings(["inputConfig"]).map((key) => ["batch", key, "requests", "requests"]),
    key: "request",
    api: "gemini",
  },
};

/** Everything in `value` that does not lie on the way, read as documents. */
function besides(value: unknown, way: Path, at: Path = []): Part[] {
  const [next, ...rest] = way;
  if (next === undefined || !isFields(value)) return [];
  return Object.entries(value).flatMap(([key, child]): Part[] => {
    if (key === next) return besides(child, rest, [...at, key]);
    const isLabel = key === "custom_id" || SETTINGS.has(key) || isSetting(child);
    return isLabel ? [] : [{ path: [...at, key], role: "tool" }];
  });
}

/**
 * One reading serves every API, so a body cannot hide text by borrowing another route's keys.
 * A key that is not known is read as a document.
 */
export function findInRequest(body: Fields, trustSystem = true, api: Api = "common"): Found {
  const batch = BATCHES[api];
  if (!batch) return findInOne(body, trustSystem, api);
  const list = batch.lists.find((path) => Array.isArray(valueAt(body, path)));
  // The requests are in a file that the provider keeps.
  if (!list) return { ...findInOne(body, trustSystem, "common"), hasUnseen: true };
  let hasUnseen = false;
  const entries = (valueAt(body, list) as unknown[]).map((entry, index): Part[] => {
    const path = [...list, index];
    const request = valueAt(entry, [batch.key]);
    if (!isFields(request)) return [{ path, role: "tool" }];
    const found = findInOne(request, trustSystem, batch.api);
    hasUnseen ||= found.hasUnseen ?? false;
    return [...besides(entry, [batch.key], path), ...under([...path, batch.key], found.parts)];
  });
  return { parts: [...besides(body, list), ...apart(entries)], hasUnseen };
}

function textsOf(content: unknown): string[] {
  if (Array.isArray(content)) return content.flatMap((block) => textsOf(block?.text));
  if (isFields(content)) return textsOf(content.parts);
  return typeof content === "string" ? [content] : [];
}

/** What the `promptLeak` detector looks for in the reply. */
export function systemPromptOf(body: Fields): string | undefined {
  const messages = [body.messages, body.input].flat().filter(isSystem);
  const keys = [...SYSTEM_KEYS, ...bothSpellings(["systemInstruction"])];
  const contents = [...keys.map((key) => body[key]), ...messages.map((m) => m.content)];
  return contents.flatMap(textsOf).join("\n") || undefined;
}
