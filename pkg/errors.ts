import type { Verdict } from "./types.js";

/** The stable names of what can go wrong. docs/guides/troubleshooting.md gives the cause of each. */
export type ErrorCode =
  | "invalid_config"
  | "invalid_input"
  | "input_too_long"
  | "invalid_pattern"
  | "invalid_model"
  | "invalid_rule_pack"
  | "unsupported"
  | "blocked"
  | "aborted"
  | "disposed"
  | "load_failed"
  | "internal";

export type ErrorDetails = Pick<PromptsieveError, "key" | "path" | "reason" | "length" | "limit">;

/** An error as plain data, for a thread or a Durable Object. Cloning it would keep only the message. */
export type ErrorData = { code: ErrorCode; message: string } & ErrorDetails;

const BRAND = Symbol.for("promptsieve.error");

/** The only error that this package throws. */
export class PromptsieveError extends Error {
  readonly code: ErrorCode;
  /** Why a stream or a call was stopped, when the code is `blocked`. */
  declare readonly verdict?: Verdict;
  /** The key at fault, at the top of the config, context, pattern or state. */
  declare readonly key?: string;
  /** The way to the value at fault inside its argument, such as `[2, "role"]` in messages. */
  declare readonly path?: (string | number)[];
  /** What is wrong with the value at `path`, without its name. */
  declare readonly reason?: string;
  /** The length or count that was past `limit`. */
  declare readonly length?: number;
  declare readonly limit?: number;

  constructor(
    code: ErrorCode,
    message: string,
    options?: { cause?: unknown; verdict?: Verdict } & ErrorDetails,
  ) {
    super(message, options);
    this.name = "PromptsieveError";
    this.code = code;
    if (options?.verdict) this.verdict = options.verdict;
    Object.assign(this, detailsOf(options ?? {}));
    Object.defineProperty(this, BRAND, { value: true });
  }

  /** Full and lite, imported and required, each bundle this class; `instanceof` spans them. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: a subclass must not claim its parent's errors
    if (this !== PromptsieveError) return Function.prototype[Symbol.hasInstance].call(this, value);
    return typeof value === "object" && value !== null && BRAND in value;
  }
}

/** Names the kind of a value and never its content, which may be private. */
function describe(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (typeof value === "number" && !Number.isFinite(value)) return String(value);
  const kind = typeof value === "object" ? (value.constructor?.name ?? "object") : typeof value;
  return `${/^[aeio]/i.test(kind) ? "an" : "a"} ${kind}`;
}

/** Those of the details that are set. */
export function detailsOf({ key, path, reason, length, limit }: ErrorDetails): ErrorDetails {
  const details = Object.entries({ key, path, reason, length, limit });
  return Object.fromEntries(details.filter(([, value]) => value !== undefined));
}

/** The details of a fault at `path`. */
export function placeAt(path: (string | number)[], reason: string): ErrorDetails {
  const [first] = path;
  return { ...(typeof first === "string" && { key: first }), path: [...path], reason };
}

/** The error for a value of the wrong type. `name` is for the message. */
export function invalid(
  code: ErrorCode,
  name: string,
  expected: string,
  value: unknown,
  path?: (string | number)[],
) {
  const reason = `must be ${expected}, not ${describe(value)}`;
  return new PromptsieveError(code, `${name} ${reason}`, path && placeAt(path, reason));
}

export function aborted(signal: AbortSignal): PromptsieveError {
  return new PromptsieveError("aborted", "the call was aborted", { cause: signal.reason });
}

/** The message of anything thrown. */
export function messageOf(thrown: unknown): string {
  return String((thrown as Error | undefined)?.message ?? thrown);
}

export function errorToData(error: unknown): ErrorData {
  if (!(error instanceof PromptsieveError)) return { code: "internal", message: messageOf(error) };
  return { code: error.code, message: error.message, ...detailsOf(error) };
}

export function errorFromData({ code, message, ...details }: ErrorData): PromptsieveError {
  return new PromptsieveError(code, message, details);
}
