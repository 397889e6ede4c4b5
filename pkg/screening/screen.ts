// Judges the text in a request or a result, and decides what becomes of it. Every integration
// and the Worker's proxies come through here.

import { CHANNELS } from "../constants.js";
import { invalid, PromptsieveError, placeAt } from "../errors.js";
import { notify } from "../notify.js";
import { checkOptions, type Expectations } from "../options.js";
import type { Context, Guard, Message, Signal, Verdict } from "../types.js";
import { nameOf, type Path, valueAt, withValue } from "./paths.js";

/** What the integrations need of a guard. */
export type Screener = Pick<Guard, "detect" | "detectMessages" | "sanitize" | "scanStream">;

/** The options that every integration takes. */
export interface ScreenOptions {
  /**
   * `enforce`, the default, refuses what is blocked. `monitor` refuses nothing. `sanitize` cuts
   * planted instructions out of documents, and refuses what is still blocked after that.
   */
  mode?: "enforce" | "monitor" | "sanitize" | undefined;
  /** What to do when a part, such as an image, could not be scanned: `pass` by default. */
  onIncomplete?: "pass" | "block" | undefined;
  /** Hears of every verdict. It is not awaited, and its errors are dropped. */
  onVerdict?: ((verdict: Verdict) => unknown) | undefined;
}

/** A part of a body: a message, or with a `role` any value that is read as such a message's content. */
export interface Part {
  path: Path;
  role?: "user" | "assistant" | "tool";
  /** It is a tool's definition, whose credentials the guard leaves unread. */
  isTool?: true;
  /** It holds nothing, and parts two conversations of a batch. */
  isBoundary?: true;
}

export interface Found {
  parts: Part[];
  /** The body points to text that it does not hold. */
  hasUnseen?: boolean;
}

export interface Screened<Body> {
  /** On the body as it came. Its signals' paths lead from the body's root. */
  verdict: Verdict;
  /** What to send on: the same object unless it was sanitized. */
  body: Body;
  edits: [Path, string][];
  /** Set when nothing may be sent on. `param` names the part. */
  refusal?: { code: "blocked" | "unscannable"; message: string; param?: string };
}

/** A pass cuts what its signals point to, which may uncover more. */
const SANITIZE_PASSES = 3;

const CHOICES = { mode: ["enforce", "monitor", "sanitize"], onIncomplete: ["pass", "block"] };

const TEXT = { is: "a string", fits: (value: unknown) => typeof (value ?? "") === "string" };
const CONTEXT: Record<keyof Context, Expectations[string]> = {
  channel: CHANNELS,
  sessionId: TEXT,
  userId: TEXT,
  userRole: TEXT,
  applicationType: TEXT,
  task: TEXT,
  systemPrompt: TEXT,
  canary: TEXT,
  signal: "object",
};

/** The guard's own `invalid_input` would blame the sender, or in `monitor` mode let all pass unscanned. */
export function checkContext(context: unknown): void {
  checkOptions(context, CONTEXT, "context");
}

/** `own` are the integration's options besides the common ones. */
export function checkArguments(guard: unknown, options: object, own: Expectations): void {
  if (typeof (guard as Screener | undefined)?.detectMessages !== "function") {
    throw invalid("invalid_config", "guard", "the awaited result of createGuard()", guard);
  }
  checkOptions(options, { ...CHOICES, onVerdict: "function", ...own });
  if ("context" in options && typeof options.context === "object") checkContext(options.context);
}

export function report(options: ScreenOptions, verdict: Verdict): void {
  notify(() => options.onVerdict?.(verdict));
}

function messageOf(body: unknown, { path, role, isTool, isBoundary }: Part): Message {
  if (isBoundary) return { role: "system", type: "new_conversation" };
  const value = valueAt(body, path);
  if (isTool) return { role, tools: [value] };
  // In a list, a number or null is no error, as it would be for a whole message's content.
  return role ? { role, content: [value] } : (value as Message);
}

/** From a path into the scanned messages to one into the body. */
function pathInBody(parts: Part[], [index, ...rest]: Path): Path {
  const { path, role } = parts[index as number] as Part;
  return [...path, ...rest.slice(role ? 2 : 0)];
}

/** The guard names a fault's place among the scanned messages, but the sender knows only the body. */
function errorInBody(error: PromptsieveError, parts: Part[]): PromptsieveError {
  const { code, path, reason, cause } = error;
  const isInMessage = typeof path?.[0] === "number" && path[0] in parts;
  if (!isInMessage || reason === undefined) return error;
  const inBody = pathInBody(parts, path);
  const message = `invalid input: ${nameOf(inBody) || "input"} ${reason}`;
  return new PromptsieveError(code, message, { ...placeAt(inBody, reason), cause });
}

async function judge(guard: Screener, body: unknown, parts: Part[], context: Context) {
  const messages = parts.map((part) => messageOf(body, part));
  try {
    const { messageIndex, ...verdict } = await guard.detectMessages(messages, context);
    if (messageIndex !== undefined) {
      const name = nameOf(parts[messageIndex]?.path ?? []) || "input";
      verdict.explanation = `${name}: ${verdict.messages[messageIndex]?.explanation}`;
    }
    return { messages, verdict };
  } catch (error) {
    throw error instanceof PromptsieveError ? errorInBody(error, parts) : error;
  }
}

type Judged = Awaited<ReturnType<typeof judge>>;

/**
 * None unless every blocked message can be cut. The next look is without the session and the
 * user's reputation, so it could pass a turn that they blocked.
 */
function cuts(guard: Screener, { messages, verdict }: Judged, parts: Part[]): [Path, string][] {
  if (verdict.layerResults.session?.triggered) return [];
  const paths = verdict.messages
    .flatMap((own) => (own.blocked ? own.signals : []))
    // Only content is cut. A user's own words are refused whole.
    .filter(({ channel }) => channel === "document")
    .flatMap(({ path }) => (path ? [[JSON.stringify(path), path] as const] : []));
  const edits = [...new Map(paths).values()].flatMap((path): [Path, string][] => {
    const text = valueAt(messages, path);
    if (typeof text !== "string") return [];
    const rest = guard.sanitize(text).text;
    // Providers refuse an empty text block.
    return rest === text ? [] : [[path, rest.trim() ? rest : "[removed]"]];
  });
  const edited = new Set(edits.map(([[index]]) => index));
  if (verdict.messages.some((own, index) => own.blocked && !edited.has(index))) return [];
  return edits.map(([path, text]) => [pathInBody(parts, path), text]);
}

function refusalOf({ verdict }: Judged, parts: Part[]): Screened<unknown>["refusal"] & {} {
  const names = parts.flatMap(({ path }, i) => (verdict.messages[i]?.blocked ? nameOf(path) : []));
  const all = names.length > 1 ? ` All blocked parts: ${names.slice(0, 50).join(", ")}.` : "";
  // A plain request is an attack in a document, which puzzles whoever sent it as a user's words.
  const isDocument = verdict.signals[0]?.channel === "document";
  const how = isDocument ? " It was read as a document, not as a user's words." : "";
  const message = `promptsieve refused ${verdict.explanation}${how}${all}`;
  return { code: "blocked", message, ...(names[0] ? { param: names[0] } : {}) };
}

export async function screen<Body>(
  guard: Screener,
  body: Body,
  { parts, hasUnseen }: Found,
  options: ScreenOptions,
  context: Context = {},
): Promise<Screened<Body>> {
  let judged = await judge(guard, body, parts, context);
  const { messages: _, ...whole } = judged.verdict;
  const located = (signal: Signal) =>
    signal.path ? { ...signal, path: pathInBody(parts, signal.path) } : signal;
  const complete = whole.complete && !hasUnseen;
  const verdict = { ...whole, signals: whole.signals.map(located), complete };
  report(options, verdict);
  const screened: Screened<Body> = { verdict, body, edits: [] };
  if (options.mode === "monitor") return screened;

  // A second look is no new turn, so it is kept from the session and the user's reputation.
  const anonymous = { ...context, sessionId: undefined, userId: undefined };
  const passes = options.mode === "sanitize" ? SANITIZE_PASSES : 0;
  for (let pass = 0; pass < passes && judged.verdict.blocked; pass++) {
    const edits = cuts(guard, judged, parts);
    if (edits.length === 0) break;
    for (const [path, text] of edits) screened.body = withValue(screened.body, path, text);
    screened.edits.push(...edits);
    judged = await judge(guard, screened.body, parts, anonymous);
  }
  if (judged.verdict.blocked) return { ...screened, refusal: refusalOf(judged, parts) };
  // The first look may have stopped at the attack, so what is sent on has a completeness of its own.
  screened.verdict = { ...verdict, complete: complete && judged.verdict.complete };
  if (!screened.verdict.complete && options.onIncomplete === "block") {
    const message = "promptsieve could not scan all of the input, and onIncomplete is block";
    return { ...screened, refusal: { code: "unscannable", message } };
  }
  return screened;
}

/** For integrations that refuse by throwing: the body to send on, or an error with the verdict. */
export function passed<Body>({ verdict, body, refusal }: Screened<Body>): Body {
  if (refusal) throw new PromptsieveError("blocked", refusal.message, { verdict });
  return body;
}

/** The decision, for a response's headers. Without a verdict, nothing was scanned. */
export function decisionHeaders(screened?: Screened<unknown>): Record<string, string> {
  const action = screened?.refusal ? "refused" : screened?.edits.length ? "sanitized" : "passed";
  const headers: Record<string, string> = {
    "x-promptsieve-decision": screened?.verdict.decision ?? "unscanned",
    "x-promptsieve-complete": String(screened?.verdict.complete ?? false),
    "x-promptsieve-action": action,
  };
  if (screened) headers["x-promptsieve-risk"] = String(screened.verdict.riskScore);
  // A custom pattern's id can be any text.
  const ids = [...new Set(screened?.verdict.signals.map(({ id }) => id.replace(/[^\w.-]/g, "_")))];
  if (ids.length) headers["x-promptsieve-signals"] = ids.join(",").slice(0, 512);
  return headers;
}
