import type { Verdict } from "./types.js";

/** The stable names of what can go wrong. docs/api.md gives the cause of each. */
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

const BRAND = Symbol.for("promptsieve.error");

/** The only error that this package throws. */
export class PromptsieveError extends Error {
  readonly code: ErrorCode;
  /** Why a stream or a call was stopped, when the code is `blocked`. */
  declare readonly verdict?: Verdict;

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown; verdict?: Verdict }) {
    super(message, options);
    this.name = "PromptsieveError";
    this.code = code;
    if (options?.verdict) this.verdict = options.verdict;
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

/** The error for a value of the wrong type. */
export function invalid(code: ErrorCode, key: string, expected: string, value: unknown) {
  return new PromptsieveError(code, `${key} must be ${expected}, not ${describe(value)}`);
}

export function aborted(signal: AbortSignal): PromptsieveError {
  return new PromptsieveError("aborted", "the call was aborted", { cause: signal.reason });
}

/** The message of anything thrown. */
export function messageOf(thrown: unknown): string {
  return String((thrown as Error | undefined)?.message ?? thrown);
}
