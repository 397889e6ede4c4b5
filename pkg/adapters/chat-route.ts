// What Hono's and Express's middleware have in common.

import { Unreadable } from "../screening/body.js";
import { type Edit, withValues } from "../screening/edits.js";
import { type Failure, failureOf } from "../screening/failures.js";
import type { Fields } from "../screening/paths.js";
import { errorBody } from "../screening/provider-errors.js";
import { continuesHistory } from "../screening/providers.js";
import { Redaction, withRedacted } from "../screening/redaction/redaction.js";
import {
  checkArguments,
  checkContext,
  decisionHeaders,
  type Screened,
  type Screener,
  type ScreenOptions,
} from "../screening/screen.js";
import type { Context, Masks } from "../types.js";
import { holdsText, readChat } from "./chat-body.js";
import { type RewriterFor, routeRewriter } from "./route-replies.js";

export interface RouteOptions<Request> extends ScreenOptions {
  /** The only fields to scan, such as `["comment", "chat.history"]`. By default, all of the body. */
  fields?: readonly string[] | undefined;
  /** Take a `sessionId` or `userId` from your own authentication, never from the body. */
  context?: Context | ((request: Request) => Context | PromiseLike<Context>) | undefined;
  /** `true` leaves system and developer messages unscanned, though the client wrote them. */
  trustSystem?: boolean | undefined;
  /** `false` keeps the risk score, the signals and the explanation from the client. */
  explain?: boolean | undefined;
  /** Masks what has the action `redact` in the handler's answer too. */
  redactReplies?: boolean | undefined;
}

/** A request, whatever the framework. */
export interface Incoming {
  method: string;
  hasBody: boolean;
  isAnthropic: boolean;
  /** It came with files that are not in the parsed body. */
  hasUnseen?: boolean;
  /** Throws `Unreadable` if there is no one way to read it. */
  read(): Fields;
}

interface Redacted {
  /** The screened body with its masks, and the edits that put them there. */
  body: Fields;
  edits: Edit[];
  masks: Masks;
  rewriterFor: RewriterFor | undefined;
}

export interface Outcome {
  headers: Record<string, string>;
  /** Absent when nothing was scanned. */
  screened?: Screened<Fields> | undefined;
  /** Present when anything has the action `redact`. */
  redacted?: Redacted | undefined;
  /** The answer to send in place of the handler's. */
  refusal?: { status: number; body: Fields };
}

const isName = (field: unknown) => typeof field === "string" && field !== "";
const OPTIONS = {
  fields: {
    is: "a list of one or more names",
    fits: (fields: unknown) => Array.isArray(fields) && fields.length > 0 && fields.every(isName),
  },
  context: "object or function",
  trustSystem: "boolean",
  explain: "boolean",
  redactReplies: "boolean",
};
/** Without a body these are preflights, page loads and the like. */
const BODILESS = new Set(["GET", "HEAD", "OPTIONS"]);

export function checkRouteOptions(guard: Screener, options: RouteOptions<never>): void {
  checkArguments(guard, options, OPTIONS);
}

function redact(guard: Screener, options: RouteOptions<never>, body: Fields): Redacted | undefined {
  const redaction = Redaction.begin(guard, options, { continuesHistory: continuesHistory(body) });
  if (!redaction) return undefined;
  // Trust is about attacks, so system messages are masked in any case.
  const edits = readChat(body, options.fields, false).mask(redaction);
  const rewriterFor = routeRewriter(redaction, options.redactReplies ?? false);
  return { body: withValues(body, edits), edits, masks: redaction.masks, rewriterFor };
}

export async function screenRoute<Request>(
  guard: Screener,
  options: RouteOptions<Request>,
  request: Request,
  incoming: Incoming,
): Promise<Outcome> {
  if (!incoming.hasBody && BODILESS.has(incoming.method)) return { headers: decisionHeaders() };
  const { context = {}, fields, trustSystem = false, explain = true } = options;
  let screened: Screened<Fields> | undefined;
  let redacted: Redacted | undefined;
  let failure: Failure | undefined;
  try {
    const reading = readChat(incoming.read(), fields, trustSystem);
    reading.hasUnseen ||= incoming.hasUnseen ?? false;
    if (!reading.hasUnseen && !holdsText(reading)) {
      const place = fields ? ` in ${fields.join(" or ")}` : "";
      throw new Unreadable(400, "unscannable", `the body has no text to scan${place}`);
    }
    const own = typeof context === "function" ? await context(request) : context;
    checkContext(own);
    screened = await reading.screen(guard, options, own);
    if (screened.refusal) failure = { status: 400, ...screened.refusal };
    else redacted = redact(guard, options, screened.body);
  } catch (error) {
    failure = failureOf(error);
    const isSendersFault = failure !== undefined && failure.status < 500;
    const isPassed = options.mode === "monitor" && failure?.code !== "invalid_config";
    if (failure && isPassed) failure = undefined;
    // The application's error handler is the place for the rest.
    else if (!isSendersFault) throw error;
  }

  const headers = withRedacted(decisionHeaders(screened), redacted?.edits.length ?? 0);
  if (!explain) {
    delete headers["x-promptsieve-risk"];
    delete headers["x-promptsieve-signals"];
    delete headers["x-promptsieve-quarantined"];
    if (failure?.code === "blocked") failure.message = "promptsieve refused the request";
  }
  if (!failure) return { headers, screened, redacted };
  const body = errorBody(incoming.isAnthropic ? "anthropic" : "openai", failure);
  headers["x-promptsieve-action"] = "refused";
  return { headers, screened, refusal: { status: failure.status, body } };
}
