import { PromptsieveError } from "promptsieve";
import { failureOf } from "../../pkg/screening/failures.js";
import { errorBody, type Provider } from "../../pkg/screening/provider-errors.js";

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

/** Only the kind is logged, because a message may quote the request. */
export function logFailure(what: string, error: unknown): void {
  const kind = error instanceof PromptsieveError ? error.code : (error as Error | undefined)?.name;
  console.error(`${what} failed: ${kind}`);
}

function toApiError(error: Error): ApiError {
  if (error instanceof ApiError) return error;
  const failure = failureOf(error);
  if (failure && failure.status < 500)
    return new ApiError(failure.status, failure.code, failure.message);
  logFailure("request", error);
  return new ApiError(500, "internal", "the request failed, and its text was not scanned");
}

/** On a proxy's routes the error has that provider's shape, so that its client can read it. */
export function errorResponse(error: Error, provider?: Provider): Response {
  const failure = toApiError(error);
  const { status, code, message, headers } = failure;
  const body = provider ? errorBody(provider, failure) : { error: { code, message } };
  // The official clients would try a 503 twice more, and the configuration will not have changed.
  const hint = provider && status === 503 ? { "x-should-retry": "false" } : {};
  return Response.json(body, { status, headers: { ...headers, ...hint } });
}
