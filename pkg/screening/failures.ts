import { PromptsieveError } from "../errors.js";
import { Unreadable } from "./body.js";

/** Why a request is refused, for an HTTP response. `param` names the part at fault. */
export interface Failure {
  status: number;
  code: string;
  message: string;
  param?: string | undefined;
}

/** The guard's errors that are the sender's fault. */
const STATUS_OF: Record<string, number> = { invalid_input: 400, input_too_long: 413 };

/** Undefined for an error that is not ours. */
export function failureOf(error: unknown): Failure | undefined {
  if (error instanceof Unreadable) return error;
  if (!(error instanceof PromptsieveError)) return undefined;
  return { status: STATUS_OF[error.code] ?? 500, code: error.code, message: error.message };
}
