// Turns arguments into the JSON that Rust validates. JSON.stringify alone would drop a function
// and turn NaN into null or a Map into {}, and the guard would run without a setting it was given.

import { type ErrorCode, invalid, PromptsieveError } from "../errors.js";
import { isPlainObject, tagOf } from "../values.js";

/** Anywhere in a custom pattern, so that a misspelt key is the error and not its RegExp. */
const REGEXP_KEY = /^(config\.customPatterns\[\d+\]|pattern)\./;
const LONE_SURROGATE = /\p{Surrogate}/gu;
const MAX_DEPTH = 64;
// These are checked before the copy into the module, whose memory never shrinks again.
/** For a config, a pattern, a context or a state; and for messages, beyond their text. */
const MAX_JSON_LENGTH = 32_000_000;
/** An object takes hundreds of bytes in the module, however short its JSON. */
const MAX_VALUES = 200_000;

function checkLength(json: string, key: string, code: ErrorCode, most = MAX_JSON_LENGTH): string {
  if (json.length <= most) return json;
  throw new PromptsieveError(
    code,
    `${key} is ${json.length} characters of JSON, and the limit is ${most}`,
  );
}

/** Rust strings cannot hold half a pair, so it becomes U+FFFD, as it does in the scanned text. */
function encodeString(value: string): string {
  const json = JSON.stringify(value);
  return json.includes("\\ud") ? JSON.stringify(value.replace(LONE_SURROGATE, "\ufffd")) : json;
}

function encode(value: unknown, key: string, code: ErrorCode, parents: unknown[]): string {
  if (typeof value === "string") return encodeString(value);
  if (value === null || typeof value === "boolean") return String(value);
  if (typeof value === "number") {
    if (!Number.isFinite(value)) throw invalid(code, key, "a finite number", value);
    return String(value);
  }
  if (tagOf(value) === "RegExp" && REGEXP_KEY.test(key)) {
    const { source, flags } = value as RegExp;
    return encode({ source, flags }, key, code, parents);
  }
  if (parents.includes(value)) throw new PromptsieveError(code, `${key} contains itself`);
  if (parents.length > MAX_DEPTH) throw new PromptsieveError(code, `${key} is nested too deeply`);

  const inner = [...parents, value];
  if (Array.isArray(value)) {
    // Array.from visits holes, which map would skip.
    return `[${Array.from(value, (item, i) => encode(item, `${key}[${i}]`, code, inner))}]`;
  }
  if (!isPlainObject(value)) throw invalid(code, key, "plain JSON data", value);
  const members = Object.entries(value)
    .filter(([, item]) => item !== undefined)
    .map(([name, item]) => `${encodeString(name)}:${encode(item, `${key}.${name}`, code, inner)}`);
  return `{${members}}`;
}

function encodeObject(value: unknown, key: string, code: ErrorCode): string {
  if (!isPlainObject(value)) throw invalid(code, key, "a plain object", value);
  return checkLength(encode(value, key, code, []), key, code);
}

export function encodeConfig(config: unknown): string {
  return encodeObject(config, "config", "invalid_config");
}

/** Each can hold text, and is `{}` in JSON. A promise is a forgotten `await`. */
const OPAQUE = /^((Shared)?ArrayBuffer|Blob|File|Map|Set|Promise|ReadableStream|Response)$/;

/** A Buffer has turned itself into `{ type, data }` by the time that a replacer sees it. */
function isOpaque(value: unknown): boolean {
  if (typeof value !== "object" || Array.isArray(value)) return false;
  if (!isPlainObject(value)) return ArrayBuffer.isView(value) || OPAQUE.test(tagOf(value));
  const { type, data } = value;
  const isBuffer = type === "Buffer" && Object.keys(value).length === 2 && Array.isArray(data);
  return isBuffer && data.every((byte) => typeof byte === "number");
}

/** For data that is not ours to validate: messages, a detector's evidence, a judge's reply. */
export function encodeData(data: unknown): string {
  let values = 0;
  const json = JSON.stringify(data, (_key, value) => {
    if (++values > MAX_VALUES) {
      throw new PromptsieveError(
        "invalid_input",
        `one call takes at most ${MAX_VALUES} JSON values`,
      );
    }
    // A file counts as not scanned. Raw bytes would become an object with a key for each.
    return isOpaque(value) ? { type: "file" } : value;
  });
  // JSON.stringify escapes only the surrogates that stand alone.
  return json.replace(/\\(?:ud[89a-f][0-9a-f]{2}|.)/g, (found) =>
    found.length > 2 ? "\ufffd" : found,
  );
}

export function encodeMessages(messages: unknown, maxInputLength: number): string {
  if (!Array.isArray(messages)) throw invalid("invalid_input", "messages", "an array", messages);
  const unread = messages.findIndex(isOpaque);
  if (unread >= 0)
    throw invalid("invalid_input", `messages[${unread}]`, "a message", messages[unread]);
  try {
    const most = maxInputLength + MAX_JSON_LENGTH;
    return checkLength(encodeData(messages), "messages", "input_too_long", most);
  } catch (cause) {
    if (cause instanceof PromptsieveError) throw cause;
    throw new PromptsieveError("invalid_input", "messages cannot be written as JSON", { cause });
  }
}

export function encodeState(state: unknown): string {
  return encodeObject(state, "state", "invalid_input");
}

export function encodePattern(pattern: unknown): string {
  return encodeObject(pattern, "pattern", "invalid_pattern");
}

/** Leaves `signal` out. It runs for every text, hence the plain loop and the short cuts. */
export function encodeContext(context: unknown): string {
  if (context === undefined) return "";
  if (!isPlainObject(context)) throw invalid("invalid_input", "context", "a plain object", context);
  let members = "";
  for (const name of Object.keys(context)) {
    const value = context[name];
    if (value === undefined) continue;
    if (name === "signal") {
      if (typeof (value as AbortSignal | null)?.aborted === "boolean") continue;
      throw invalid("invalid_input", "context.signal", "an AbortSignal", value);
    }
    if (members !== "") members += ",";
    if (name === "channel" && (value === "prompt" || value === "document")) {
      members += value === "prompt" ? '"channel":"prompt"' : '"channel":"document"';
    } else {
      members += `${encodeString(name)}:${encode(value, `context.${name}`, "invalid_input", [])}`;
    }
  }
  return members === "" ? "" : checkLength(`{${members}}`, "context", "invalid_input");
}
