import { type ErrorCode, PromptsieveError } from "promptsieve";

/** A refusal that the caller is told about. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
    readonly headers: Record<string, string> = {},
  ) {
    super(message);
  }
}

/** The guard's errors that are the caller's fault. */
const CALLER_STATUS: Partial<Record<ErrorCode, number>> = {
  invalid_input: 400,
  input_too_long: 413,
};

function toApiError(error: Error): ApiError {
  if (error instanceof ApiError) return error;
  let kind = error.name;
  if (error instanceof PromptsieveError) {
    const status = CALLER_STATUS[error.code];
    if (status) return new ApiError(status, error.code, error.message);
    kind = error.code;
  }
  // Only the kind is logged, because a message may quote the request.
  console.error(`request failed: ${kind}`);
  return new ApiError(500, "internal", "the request failed, and its text was not scanned");
}

export function errorResponse(error: Error): Response {
  const { status, code, message, headers } = toApiError(error);
  return Response.json({ error: { code, message } }, { status, headers });
}
