// A `fetch` for the providers' clients that screens what they send.

import { PromptsieveError } from "../errors.js";
import { maskingOf } from "../internals.js";
import { checkEncoding, readAnyJson, readJson, Unreadable } from "../screening/body.js";
import { withEdits } from "../screening/edits.js";
import { type Failure, failureOf } from "../screening/failures.js";
import { Holdback } from "../screening/holdback.js";
import { type Fields, isFields } from "../screening/paths.js";
import { errorBody, PROVIDERS, type Provider, providerOf } from "../screening/provider-errors.js";
import { continuesHistory, findInRequest, systemPromptOf } from "../screening/providers.js";
import { Redaction, withRedacted } from "../screening/redaction/redaction.js";
import { ReplyRewriter } from "../screening/redaction/reply.js";
import {
  eventsRewriter,
  jsonRewriter,
  type Rewritable,
  rewrittenResponse,
} from "../screening/redaction/reply-body.js";
import { replyFailure, textsInChunks, textsInReply } from "../screening/replies.js";
import { framingOf, scannedEvents } from "../screening/reply-streams.js";
import {
  type Api,
  hasNoAnswer,
  isSignIn,
  isStoredReply,
  routeOf,
  storesHistory,
} from "../screening/routes.js";
import {
  checkArguments,
  decisionHeaders,
  report,
  type Screened,
  type Screener,
  type ScreenOptions,
  screen,
} from "../screening/screen.js";
import { isSignedRequest, SIGNED_ADVICE } from "../screening/signatures.js";
import type { Context, Verdict } from "../types.js";

export interface GuardFetchOptions extends ScreenOptions {
  /** Sends what passes. The global `fetch` by default. */
  fetch?: typeof fetch | undefined;
  context?: Context | undefined;
  /** Whose error shape to use. By default the route and the request's headers tell. */
  provider?: "openai" | "anthropic" | "google" | "bedrock" | undefined;
  /** Scans replies too, streamed ones included, and masks in them what has the action `redact`. */
  scanOutput?: boolean | undefined;
  /** `false` scans system and developer messages as prompts. */
  trustSystem?: boolean | undefined;
  /** What to do with a body for a route that cannot be scanned: `block` by default. */
  onUnknownRoute?: "pass" | "block" | undefined;
}

const OPTIONS = {
  fetch: "function",
  context: "object",
  provider: PROVIDERS,
  scanOutput: "boolean",
  trustSystem: "boolean",
  onUnknownRoute: ["pass", "block"],
};

/** Throws any error that is not about the text. */
function ownFailure(error: unknown): Failure {
  // The clients know an abort by the signal's own error.
  if (error instanceof PromptsieveError && error.code === "aborted") throw error.cause;
  const failure = failureOf(error);
  if (!failure) throw error;
  return failure;
}

type Marks = Record<string, string>;

function refuse(provider: Provider, failure: Failure, marks: Marks = decisionHeaders()): Response {
  const headers = { ...marks, "x-promptsieve-action": "refused" };
  return Response.json(errorBody(provider, failure), { status: failure.status, headers });
}

function marked(response: Response, marks: Marks, body: BodyInit | null = response.body): Response {
  const copy = new Response(body, response);
  for (const [name, value] of Object.entries(marks)) copy.headers.set(name, value);
  return Object.defineProperty(copy, "url", { value: response.url });
}

async function bodyOf(request: Request | undefined): Promise<BodyInit | null | undefined> {
  if (request?.body !== undefined || !request) return request?.body;
  // Firefox has no `Request.body`, which must not be taken for no body.
  const blob = await request.clone().blob();
  return blob.size > 0 ? blob : null;
}

async function bytesOf(source: BodyInit, headers: Headers): Promise<Uint8Array<ArrayBuffer>> {
  if (source instanceof Uint8Array) return source as Uint8Array<ArrayBuffer>;
  const read = new Response(source);
  // A form brings its own type, which names its boundary.
  const ownType = read.headers.get("content-type");
  if (ownType && !headers.has("content-type")) headers.set("content-type", ownType);
  return new Uint8Array(await read.arrayBuffer());
}

function textsIn(reply: unknown, provider: Provider): string[] | undefined {
  if (isFields(reply)) return textsInReply(reply);
  if (provider === "google" && Array.isArray(reply)) return textsInChunks(reply);
  throw new Unreadable(400, "invalid_input", "the body must be a JSON object");
}

/** A whole reply takes the same checks as a stream, so `stream: false` is no way around one. */
async function withScannedReply(
  guard: Screener,
  options: GuardFetchOptions,
  { provider, context, marks }: { provider: Provider; context: Context; marks: Marks },
  response: Response,
): Promise<Response> {
  let outcome = "unscanned";
  const all = () => ({ ...marks, "x-promptsieve-output": outcome });
  if (!response.ok || !response.body) return marked(response, all());
  const onVerdict = (verdict: Verdict) => {
    outcome = "blocked";
    report(options, verdict);
  };
  const anonymous = { ...context, sessionId: undefined, userId: undefined };
  const framing = framingOf(provider, response.headers);
  if (framing) {
    outcome = "streamed";
    const events = scannedEvents(framing, new Holdback(guard, options, anonymous));
    const scanned = marked(response, all(), response.body.pipeThrough(events));
    // The stream may be cut short.
    scanned.headers.delete("content-length");
    return scanned;
  }
  const bytes = await response.arrayBuffer();
  try {
    const wholes = textsIn(readAnyJson(bytes).body, provider);
    if (wholes) {
      await new Holdback(guard, { onVerdict }, anonymous).push(null, { texts: [], wholes });
      outcome = "passed";
    } else if (options.onIncomplete === "block") {
      throw new Unreadable(400, "unscannable", "its shape is not known");
    }
  } catch (error) {
    ownFailure(error);
    if (options.mode !== "monitor") return refuse(provider, replyFailure(error), all());
  }
  return marked(response, all(), bytes);
}

/** Trust is about attacks, so the system prompt and trusted results are masked too. */
function maskedRequest(
  redaction: Redaction,
  json: string,
  body: Fields,
  api: Api,
  isSigned: boolean,
) {
  const edits = redaction.mask(body, findInRequest(body, false, api).parts);
  if (edits.length > 0 && isSigned) {
    throw new Unreadable(400, "unscannable", `promptsieve found data to mask. ${SIGNED_ADVICE}`);
  }
  return { json: edits.length > 0 ? withEdits(json, edits) : json, count: edits.length };
}

/** Comes after the scan, which must see the reply as the model wrote it. */
function withRewrittenReply(
  response: Response,
  provider: Provider,
  redaction: Redaction | undefined,
  { scanOutput }: GuardFetchOptions,
): Response {
  const rewriter = ReplyRewriter.of(redaction, scanOutput ? "written" : "none");
  if (!rewriter || !response.ok) return response;
  const framing = framingOf(provider, response.headers);
  const own = framing
    ? eventsRewriter(rewriter as ReplyRewriter<Rewritable>, framing)
    : jsonRewriter(rewriter as ReplyRewriter<number>, provider === "google");
  return rewrittenResponse(response, own);
}

/**
 * A blocked request is never sent. The client gets a 400 in its provider's error shape.
 *
 * @example
 * const openai = new OpenAI({ fetch: guardFetch(guard) });
 */
export function guardFetch(guard: Screener, options: GuardFetchOptions = {}): typeof fetch {
  checkArguments(guard, options, OPTIONS);
  const isMonitoring = options.mode === "monitor";

  return async (input, init) => {
    const send = options.fetch ?? fetch;
    const given = typeof input === "object" && "url" in input ? input : undefined;
    const url = new URL(given?.url ?? String(input), globalThis.location?.href);
    const headers = new Headers(init?.headers ?? given?.headers);
    const { handling, api } = routeOf(url.pathname);
    const provider = options.provider ?? providerOf(api, headers);
    const signal = init?.signal ?? given?.signal;
    const context: Context = { ...options.context, ...(signal ? { signal } : {}) };
    const source = init?.body ?? (await bodyOf(given));
    const route = source ? handling : "inert";
    // Embeddings and the like are not scanned, but their text reaches the provider all the same.
    const isOnlyMasked =
      route === "inert" &&
      !isSignIn(url.pathname) &&
      !isMonitoring &&
      maskingOf(guard) !== undefined;
    if (!source || (route !== "scanned" && !isOnlyMasked)) {
      const passes =
        route === "inert" || (route === "unknown" && options.onUnknownRoute === "pass");
      if (!passes && !isMonitoring) {
        const unknown = "its route is not known, and onUnknownRoute is block";
        const cause = route === "odd" ? "its path is oddly spelt" : unknown;
        const message = `promptsieve cannot scan this request, because ${cause}`;
        return refuse(provider, { status: 400, code: "unscannable", message });
      }
      const [response, marks] = [await send(input, init), decisionHeaders()];
      if (!options.scanOutput || !isStoredReply(url.pathname)) return marked(response, marks);
      const scanned = await withScannedReply(
        guard,
        options,
        { provider, context, marks },
        response,
      );
      return withRewrittenReply(scanned, provider, Redaction.begin(guard, options), options);
    }

    const bytes = await bytesOf(source, headers);
    let payload = typeof source === "string" ? source : bytes;
    let screened: Screened<Fields> | undefined;
    let redaction: Redaction | undefined;
    let maskedCount = 0;
    try {
      checkEncoding(headers);
      const { json, body } = readJson(bytes);
      const found = findInRequest(body, options.trustSystem, api);
      const mayEdit = !isMonitoring && (options.mode ?? "enforce") !== "enforce";
      const isSigned = isSignedRequest(url, headers);
      const isSealed = mayEdit && isSigned;
      const own: ScreenOptions = isSealed ? { ...options, mode: "enforce" } : options;
      screened = isOnlyMasked ? undefined : await screen(guard, body, found, own, context);
      if (screened?.refusal) {
        if (isSealed && screened.refusal.code === "blocked") {
          screened.refusal.message += ` ${SIGNED_ADVICE}`;
        }
        return refuse(provider, { status: 400, ...screened.refusal }, decisionHeaders(screened));
      }
      let edited = screened?.edits.length ? withEdits(json, screened.edits) : json;
      const isStored = continuesHistory(body) || storesHistory(url.pathname);
      redaction = Redaction.begin(guard, options, { continuesHistory: isStored });
      if (redaction) {
        ({ json: edited, count: maskedCount } = maskedRequest(
          redaction,
          edited,
          screened?.body ?? body,
          api,
          isSigned,
        ));
      }
      if (edited !== json) {
        payload = edited;
        headers.delete("content-length");
      }
    } catch (error) {
      const failure = ownFailure(error);
      if (!isMonitoring) return refuse(provider, failure);
    }

    const response = await send(input, { ...init, headers, body: payload });
    const marks = withRedacted(decisionHeaders(screened), maskedCount);
    if (isOnlyMasked) return marked(response, marks);
    if (!options.scanOutput)
      return withRewrittenReply(marked(response, marks), provider, redaction, options);
    if (hasNoAnswer(url.pathname))
      return marked(response, { ...marks, "x-promptsieve-output": "unscanned" });
    context.systemPrompt ??= screened && systemPromptOf(screened.body);
    const scanned = await withScannedReply(guard, options, { provider, context, marks }, response);
    return withRewrittenReply(scanned, provider, redaction, options);
  };
}
