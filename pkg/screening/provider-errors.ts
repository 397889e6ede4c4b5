// How each provider reports an error.

import type { Failure } from "./failures.js";
import type { Fields } from "./paths.js";
import type { Api } from "./routes.js";

export const PROVIDERS = ["openai", "anthropic", "google", "bedrock"] as const;
export type Provider = (typeof PROVIDERS)[number];

const ERROR_TYPES: Record<number, string> = {
  401: "authentication_error",
  404: "not_found_error",
  413: "request_too_large",
  429: "rate_limit_error",
};

const GOOGLE_STATUSES: Record<number, string> = {
  401: "UNAUTHENTICATED",
  404: "NOT_FOUND",
  429: "RESOURCE_EXHAUSTED",
  502: "UNAVAILABLE",
  503: "UNAVAILABLE",
};

const AWS_EXCEPTIONS: Record<number, string> = {
  401: "AccessDeniedException",
  404: "ResourceNotFoundException",
  429: "ThrottlingException",
};

/** The shapes from which the official clients take a message and a code. */
export function errorBody(provider: Provider, { status, code, message, param }: Failure): Fields {
  if (provider === "bedrock") {
    const other = status >= 500 ? "InternalServerException" : "ValidationException";
    return { __type: AWS_EXCEPTIONS[status] ?? other, message, reason: code, param };
  }
  if (provider === "google") {
    const name = GOOGLE_STATUSES[status] ?? (status >= 500 ? "INTERNAL" : "INVALID_ARGUMENT");
    const info = { "@type": "type.googleapis.com/google.rpc.ErrorInfo", domain: "promptsieve" };
    const details = [{ ...info, reason: code, metadata: { param } }];
    return { error: { code: status, message, status: name, details } };
  }
  const type = ERROR_TYPES[status] ?? (status >= 500 ? "api_error" : "invalid_request_error");
  if (provider === "openai") return { error: { message, type, param: param ?? null, code } };
  const error = { type, message, details: { error_code: code, param } };
  return { type: "error", error, request_id: null };
}

/** Whose error shape a request's client expects. */
export function providerOf(api: Api, headers: Headers): Provider {
  if (api === "gemini" || api === "gemini-batches") return "google";
  if (api === "bedrock") return api;
  if (headers.has("anthropic-version")) return "anthropic";
  return headers.has("x-goog-api-client") ? "google" : "openai";
}
