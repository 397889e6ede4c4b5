// Checks the caller's arguments and copies them for the module, which validates the rest.

import { type ErrorCode, invalid, PromptsieveError, placeAt } from "../errors.js";
import { isPlainObject, tagOf } from "../values.js";

/** A copy that holds only what JSON could. Reading it runs none of the caller's code. */
export type PlainData = Record<string, unknown>;

const MAX_DEPTH = 64;
// These are checked before the copy into the module, whose memory never shrinks again.
/** For a config, a pattern, a context or a state; and for messages, beyond their text. */
const MAX_JSON_LENGTH = 32_000_000;
/** An object takes hundreds of bytes in the module, however short its JSON. */
const MAX_VALUES = 200_000;

/** The code of the error for a fault in each argument. */
const CODES = {
  config: "invalid_config",
  pattern: "invalid_pattern",
  example: "invalid_input",
  context: "invalid_input",
  state: "invalid_input",
} as const;

type ArgumentName = keyof typeof CODES;

function checkLength(json: string, name: string, code: ErrorCode, limit: number): void {
  const { length } = json;
  if (length <= limit) return;
  const message = `${name} is ${length} characters of JSON, and the limit is ${limit}`;
  throw new PromptsieveError(code, message, { length, limit });
}

/**
 * Refuses what JSON would drop or change, such as a function, NaN or a Map, since the guard would
 * otherwise run without a setting that it was given.
 */
class Copier {
  readonly #argument: ArgumentName;
  readonly #path: (string | number)[] = [];
  readonly #parents: unknown[] = [];

  constructor(argument: ArgumentName) {
    this.#argument = argument;
  }

  copy(value: unknown): unknown {
    if (value === null || typeof value === "string" || typeof value === "boolean") return value;
    if (typeof value === "number") {
      if (Number.isFinite(value)) return value;
      throw this.#wrongType("a finite number", value);
    }
    if (this.#parents.includes(value)) throw this.#fault("contains itself");
    if (this.#parents.length > MAX_DEPTH) throw this.#fault("is nested too deeply");
    // Array.from visits holes, which map would skip.
    if (Array.isArray(value)) return Array.from(value, (item, i) => this.#child(value, i, item));
    if (isPlainObject(value)) {
      const given = Object.entries(value).filter(([, item]) => item !== undefined);
      return Object.fromEntries(given.map(([key, item]) => [key, this.#child(value, key, item)]));
    }
    if (tagOf(value) === "RegExp" && this.#isInPattern()) {
      const { source, flags } = value as RegExp;
      return this.copy({ source, flags });
    }
    throw this.#wrongType("plain JSON data", value);
  }

  #child(parent: unknown, step: string | number, item: unknown): unknown {
    this.#parents.push(parent);
    this.#path.push(step);
    const copy = this.copy(item);
    this.#path.pop();
    this.#parents.pop();
    return copy;
  }

  /** In the allowlist, or anywhere in a custom pattern, so that a misspelt key is the error and not its RegExp. */
  #isInPattern(): boolean {
    if (this.#argument === "pattern") return true;
    const [setting] = this.#path;
    if (this.#argument !== "config") return false;
    if (setting === "allowlist") return this.#path.length === 2;
    return setting === "customPatterns" && this.#path.length > 2;
  }

  /** Such as `config.allowlist[1]`. */
  #name(): string {
    const steps = this.#path.map((step) => (typeof step === "number" ? `[${step}]` : `.${step}`));
    return this.#argument + steps.join("");
  }

  #wrongType(expected: string, value: unknown): PromptsieveError {
    return invalid(CODES[this.#argument], this.#name(), expected, value, this.#path);
  }

  #fault(reason: string): PromptsieveError {
    const place = placeAt(this.#path, reason);
    return new PromptsieveError(CODES[this.#argument], `${this.#name()} ${reason}`, place);
  }
}

export function copyArgument(name: ArgumentName, value: unknown): PlainData {
  if (!isPlainObject(value)) throw invalid(CODES[name], name, "a plain object", value);
  const copy = new Copier(name).copy(value) as PlainData;
  checkLength(JSON.stringify(copy), name, CODES[name], MAX_JSON_LENGTH);
  return copy;
}

/** Rust strings cannot hold half a surrogate pair, the only kind that JSON.stringify escapes. */
function withoutLoneSurrogates(json: string): string {
  if (!json.includes("\\ud")) return json;
  return json.replace(/\\(?:ud[89a-f][0-9a-f]{2}|.)/g, (found) =>
    found.length > 2 ? "\ufffd" : found,
  );
}

/** Leaves `signal` out. It runs for every text, so a context of strings alone skips the `Copier`. */
export function encodeContext(context: unknown): string {
  if (context === undefined) return "{}";
  if (!isPlainObject(context)) throw invalid("invalid_input", "context", "a plain object", context);
  const { signal, ...rest } = context;
  if (signal !== undefined && typeof (signal as AbortSignal | null)?.aborted !== "boolean") {
    throw invalid("invalid_input", "context.signal", "an AbortSignal", signal, ["signal"]);
  }
  const isFlat = Object.values(rest).every(
    (item) => item === undefined || typeof item === "string",
  );
  const json = JSON.stringify(isFlat ? rest : new Copier("context").copy(rest));
  checkLength(json, "context", "invalid_input", MAX_JSON_LENGTH);
  return withoutLoneSurrogates(json);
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

/** Gives what is written in place of a string, which `holder` has as a value. */
type Shorten = (text: string, holder: object) => string;

/** For data that is not ours to validate: messages, a detector's evidence, a judge's reply. */
export function encodeData(data: unknown, shorten?: Shorten): string {
  let values = 0;
  const json = JSON.stringify(data, function (this: object, _key, value) {
    if (++values > MAX_VALUES) {
      throw new PromptsieveError(
        "invalid_input",
        `one call takes at most ${MAX_VALUES} JSON values`,
        { limit: MAX_VALUES },
      );
    }
    if (shorten && typeof value === "string") return shorten(value, this);
    // A file counts as not scanned. Raw bytes would become an object with a key for each.
    return isOpaque(value) ? { type: "file" } : value;
  });
  return withoutLoneSurrogates(json);
}

export function encodeMessages(
  messages: unknown,
  maxInputLength: number,
  shorten?: Shorten,
): string {
  if (!Array.isArray(messages)) throw invalid("invalid_input", "messages", "an array", messages);
  const unread = messages.findIndex(isOpaque);
  if (unread >= 0) {
    throw invalid("invalid_input", `messages[${unread}]`, "a message", messages[unread], [unread]);
  }
  try {
    const json = encodeData(messages, shorten);
    checkLength(json, "messages", "input_too_long", maxInputLength + MAX_JSON_LENGTH);
    return json;
  } catch (cause) {
    if (cause instanceof PromptsieveError) throw cause;
    throw new PromptsieveError("invalid_input", "messages cannot be written as JSON", { cause });
  }
}
