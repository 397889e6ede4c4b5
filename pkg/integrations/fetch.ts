// A `fetch` for OpenAI's and Anthropic's clients that screens what they send.

import { PromptsieveError } from "../errors.js";
import { checkEncoding, readJson, withEdits } from "../screening/body.js";
import { type Failure, failureOf } from "../screening/failures.js";
import { Holdback } from "../screening/holdback.js";
import {
  errorBody,
  findInReply,
  findInRequest,
  type Provider,
  routeOf,
  systemPromptOf,
} from "../screening/providers.js";
import { scannedEvents } from "../screening/replies.js";
import {
  checkOptions,
  decisionHeaders,
  type Screened,
  type Screener,
  type ScreenOptions,
  screen,
} from "../screening/screen.js";
import type { Context } from "../types.js";

export interface GuardFetchOptions extends ScreenOptions {
  /** Sends what passes. The global `fetch` by default. */
  fetch?: typeof fetch | undefined;
  context?: Context | undefined;
  /** Whose error shape to use. By default Anthropic's if the request has `anthropic-version`. */
  provider?: "openai" | "anthropic" | undefined;
  /** Scans replies too, streamed ones included. */
  scanOutput?: boolean | undefined;
  /** `false` scans system and developer messages as prompts. */
  trustSystem?: boolean | undefined;
  /** What to do with a body for a route that cannot be scanned: `block` by default. */
  onUnknownRoute?: "pass" | "block" | undefined;
}

const OPTIONS = {
  fetch: "function",
  context: "object",
  provider: ["openai", "anthropic"],
  scanOutput: "boolean",
  trustSystem: "boolean",
  onUnknownRoute: ["pass", "block"],
};

function ownFailure(error: unknown): Failure {
  // The clients know an abort by the signal's own error.
  if (error instanceof PromptsieveError && error.code === "aborted") throw error.cause;
  const failure = failureOf(error);
  if (!failure) throw error;
  return failure;
}

function refuse(provider: Provider, failure: Failure, screened?: Screened<unknown>): Response {
  const headers = { ...decisionHeaders(screened), "x-promptsieve-action": "refused" };
  return Response.json(errorBody(provider, failure), { status: failure.status, headers });
}

function marked(
  response: Response,
  headers: Record<string, string>,
  body: BodyInit | null = response.body,
): Response {
  const copy = new Response(body, response);
  for (const [name, value] of Object.entries(headers)) copy.headers.set(name, value);
  return Object.defineProperty(copy, "url", { value: response.url });
}

async function scanReply(
  guard: Screener,
  response: Response,
  provider: Provider,
  options: ScreenOptions,
  context: Context,
): Promise<Response> {
  if (!response.ok || !response.body) return response;
  if (/^text\/event-stream/i.test(response.headers.get("content-type") ?? "")) {
    const events = scannedEvents(provider, new Holdback(guard, options, context));
    const scanned = marked(
      response,
      { "x-promptsieve-output": "streamed" },
      response.body.pipeThrough(events),
    );
    // The stream may be cut short.
    scanned.headers.delete("content-length");
    return scanned;
  }
  const bytes = await response.arrayBuffer();
  let outcome = "unscanned";
  try {
    const { body } = readJson(bytes);
    const mode = options.mode === "monitor" ? "monitor" : "enforce";
    const screened = await screen(guard, body, findInReply(body), { ...options, mode }, context);
    if (screened.refusal) {
      const code = screened.refusal.code === "blocked" ? "output_blocked" : "unscannable";
      const message = `promptsieve stopped the reply: ${screened.verdict.explanation}`;
      return refuse(provider, { status: 400, code, message }, screened);
    }
    if (screened.verdict.complete) outcome = screened.verdict.decision;
  } catch (error) {
    const message = `promptsieve could not scan the reply: ${ownFailure(error).message}`;
    const failure = { status: 400, code: "unscannable", message };
    if (options.mode !== "monitor") return refuse(provider, failure);
  }
  return marked(response, { "x-promptsieve-output": outcome }, bytes);
}

/**
 * A blocked request is never sent. The client gets a 400 in its provider's error shape.
 *
 * @example
 * const openai = new OpenAI({ fetch: guardFetch(guard) });
 */
export function guardFetch(guard: Screener, options: GuardFetchOptions = {}): typeof fetch {
  checkOptions(guard, options, OPTIONS);
  const isMonitoring = options.mode === "monitor";

  return async (input, init) => {
    const send = options.fetch ?? fetch;
    const given = typeof input === "object" && "url" in input ? input : undefined;
    const url = new URL(given?.url ?? String(input), globalThis.location?.href);
    const headers = new Headers(init?.headers ?? given?.headers);
    const provider =
      options.provider ?? (headers.has("anthropic-version") ? "anthropic" : "openai");
    const source = init?.body ?? given?.body;
    const route = source ? routeOf(url.pathname) : "inert";
    if (route !== "scanned") {
      const passes =
        route === "inert" || (route === "unknown" && options.onUnknownRoute === "pass");
      if (passes || isMonitoring) return marked(await send(input, init), decisionHeaders());
      const cause = route === "odd" ? "its path is oddly spelt" : "its route is not known";
      const message = `promptsieve cannot scan this request, because ${cause}`;
      return refuse(provider, { status: 400, code: "unscannable", message });
    }

    const signal = init?.signal ?? given?.signal;
    let context: Context = { ...options.context, ...(signal ? { signal } : {}) };
    const read = new Response(source);
    // A form brings its own type, which names its boundary.
    const ownType = read.headers.get("content-type");
    if (ownType && !headers.has("content-type")) headers.set("content-type", ownType);
    let payload: BodyInit = await read.arrayBuffer();
    let screened: Screened<unknown> | undefined;
    try {
      checkEncoding(headers);
      const { json, body } = readJson(payload);
      screened = await screen(
        guard,
        body,
        findInRequest(body, options.trustSystem),
        options,
        context,
      );
      if (screened.refusal) return refuse(provider, { status: 400, ...screened.refusal }, screened);
      if (typeof source === "string") payload = source;
      if (screened.edits.length > 0) {
        payload = withEdits(json, screened.edits);
        headers.delete("content-length");
      }
      context = { systemPrompt: systemPromptOf(body), ...context };
    } catch (error) {
      const failure = ownFailure(error);
      if (!isMonitoring) return refuse(provider, failure);
    }

    let response = await send(input, { ...init, headers, body: payload });
    if (options.scanOutput) {
      const anonymous = { ...context, sessionId: undefined, userId: undefined };
      response = await scanReply(guard, response, provider, options, anonymous);
      if (response.status === 400 && response.headers.has("x-promptsieve-action")) return response;
    }
    return marked(response, decisionHeaders(screened));
  };
}
