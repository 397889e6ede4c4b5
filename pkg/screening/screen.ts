// Judges the text in a request or a result, and decides what becomes of it. Every integration
// and the Worker's proxies come through here.

import { CHANNELS } from "../constants.js";
import { invalid, PromptsieveError, placeAt } from "../errors.js";
import { withoutBlocking } from "../internals.js";
import { notify } from "../notify.js";
import { checkOptions, type Expectations } from "../options.js";
import type { Context, Guard, Message, Signal, Verdict } from "../types.js";
import { type Edit, withValues } from "./edits.js";
import { nameOf, type Path, valueAt } from "./paths.js";
import { type Blocked, Quarantine, type Quarantined } from "./quarantine.js";
import { TRUST_OPTIONS, withoutTrusted } from "./trust.js";

/** What the integrations need of a guard. */
export type Screener = Pick<Guard, "detect" | "detectMessages" | "sanitize" | "scanStream">;

/** The options that every integration takes. */
export interface ScreenOptions {
  /**
   * `enforce`, the default, refuses what is blocked. `monitor` refuses nothing. `sanitize` cuts
   * planted instructions out of documents, and refuses what is still blocked after that.
   * `quarantine`, the one for agents, puts a notice in the place of whatever is blocked, and
   * refuses an attack in the newest turn.
   */
  mode?: "enforce" | "monitor" | "sanitize" | "quarantine" | undefined;
  /** The tools whose descriptions and schemas are not scanned: these names, or with `true` all. */
  trustTools?: boolean | readonly string[] | undefined;
  /** The names of the tools whose results are not scanned. */
  trustResults?: readonly string[] | undefined;
  /** Puts the values that the action `redact` masked back into the reply and into tools' arguments. */
  restore?: boolean | undefined;
  /** Lets secrets be restored too. */
  restoreSecrets?: boolean | undefined;
  /** What to do when a part, such as an image, could not be scanned: `pass` by default. */
  onIncomplete?: "pass" | "block" | undefined;
  /** Hears of every verdict. It is not awaited, and its errors are dropped. */
  onVerdict?: ((verdict: Verdict) => unknown) | undefined;
  /** Hears in the same way of what `quarantine` mode took out of something that went on. */
  onQuarantine?: ((quarantined: Quarantined[]) => unknown) | undefined;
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
  /** What to send on: the same object unless it was edited. */
  body: Body;
  edits: Edit[];
  quarantined?: Quarantined[];
  /** Set when nothing may be sent on. `param` names the part. */
  refusal?: { code: "blocked" | "unscannable"; message: string; param?: string };
}

/** A pass cuts what its signals point to, which may uncover more. */
const SANITIZE_PASSES = 3;
/** A string may take two passes, one to cut it and one to replace what is left. */
const QUARANTINE_PASSES = 8;
const MAX_HEADER_LENGTH = 512;

const COMMON_OPTIONS = {
  mode: ["enforce", "monitor", "sanitize", "quarantine"],
  onIncomplete: ["pass", "block"],
  restore: "boolean",
  restoreSecrets: "boolean",
  onVerdict: "function",
  onQuarantine: "function",
  ...TRUST_OPTIONS,
};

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
  checkOptions(options, { ...COMMON_OPTIONS, ...own });
  if ("context" in options && typeof options.context === "object") checkContext(options.context);
}

export function report(options: ScreenOptions, verdict: Verdict): void {
  notify(() => options.onVerdict?.(verdict));
}

export function messageOf(body: unknown, { path, role, isTool, isBoundary }: Part): Message {
  if (isBoundary) return { role: "system", type: "new_conversation" };
  const value = valueAt(body, path);
  if (isTool) return { role, tools: [value] };
  // In a list, a number or null is no error, as it would be for a whole message's content.
  return role ? { role, content: [value] } : (value as Message);
}

/** From a path into the scanned messages to one into the body. */
export function pathInBody(parts: Part[], [index, ...rest]: Path): Path {
  const { path, role } = parts[index as number] as Part;
  return [...path, ...rest.slice(role ? 2 : 0)];
}

/** The guard names a fault's place among the scanned messages, but the sender knows only the body. */
export function errorInBody(error: PromptsieveError, parts: Part[]): PromptsieveError {
  const { code, path, reason, cause } = error;
  const isInMessage = typeof path?.[0] === "number" && path[0] in parts;
  if (!isInMessage || reason === undefined) return error;
  const place = pathInBody(parts, path);
  const message = `invalid input: ${nameOf(place) || "input"} ${reason}`;
  return new PromptsieveError(code, message, { ...placeAt(place, reason), cause });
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
async function cuts(
  guard: Screener,
  { messages, verdict }: Judged,
  parts: Part[],
): Promise<Edit[]> {
  if (verdict.layerResults.session?.triggered) return [];
  const paths = verdict.messages
    .flatMap((own) => (own.blocked ? own.signals : []))
    // Only content is cut. A user's own words are refused whole.
    .filter(({ channel }) => channel === "document")
    .flatMap(({ path }) => (path ? [[JSON.stringify(path), path] as const] : []));
  const edits: [Path, string][] = [];
  for (const path of new Map(paths).values()) {
    const text = valueAt(messages, path);
    if (typeof text !== "string") continue;
    const rest = (await withoutBlocking(guard, "sanitize", text)).text;
    // Providers refuse an empty text block.
    if (rest !== text) edits.push([path, rest.trim() ? rest : "[removed]"]);
  }
  const edited = new Set(edits.map(([[index]]) => index));
  if (verdict.messages.some((own, index) => own.blocked && !edited.has(index))) return [];
  return edits.map(([path, text]) => [pathInBody(parts, path), text]);
}

type Refusal = NonNullable<Screened<unknown>["refusal"]>;

/** `indexes` are those of the parts to blame, which are by default all that are blocked. */
function refusalOf({ verdict }: Judged, parts: Part[], indexes = blockedIn(verdict)): Refusal {
  const names = indexes.map((index) => nameOf(parts[index]?.path ?? []));
  const all = names.length > 1 ? ` All blocked parts: ${names.slice(0, 50).join(", ")}.` : "";
  const verdicts = indexes.map((index) => verdict.messages[index] as Verdict);
  const worst = verdicts.reduce((a, b) => (b.riskScore > a.riskScore ? b : a));
  const name = names[verdicts.indexOf(worst)] || "input";
  // A plain request is an attack in a document, which puzzles whoever sent it as a user's words.
  const isDocument = worst.signals[0]?.channel === "document";
  const how = isDocument ? " It was read as a document, not as a user's words." : "";
  const message = `promptsieve refused ${name}: ${worst.explanation}${how}${all}`;
  return { code: "blocked", message, ...(names[0] ? { param: names[0] } : {}) };
}

const blockedIn = ({ messages }: Judged["verdict"]) =>
  messages.flatMap((own, index) => (own.blocked ? index : []));

const inBody = (parts: Part[], signals: Signal[]) =>
  signals.map((one) => (one.path ? { ...one, path: pathInBody(parts, one.path) } : one));

/** A blocked body, and a way to judge it again after edits. */
interface Case {
  guard: Screener;
  body: unknown;
  parts: Part[];
  first: Judged;
  look(edits: Edit[]): Promise<Judged>;
}

/** What a mode makes of a body. `last` is the look at what would be sent on. */
type Outcome = Pick<Screened<unknown>, "edits" | "quarantined" | "refusal"> & { last: Judged };

async function sanitized({ guard, parts, first, look }: Case): Promise<Outcome> {
  const edits: Edit[] = [];
  let last = first;
  for (let pass = 0; pass < SANITIZE_PASSES && last.verdict.blocked; pass++) {
    const more = await cuts(guard, last, parts);
    if (more.length === 0) break;
    edits.push(...more);
    last = await look(edits);
  }
  return { edits, last };
}

async function quarantined(
  { guard, body, parts, first, look }: Case,
  hasReputation: boolean,
): Promise<Outcome> {
  const quarantine = new Quarantine(guard, body);
  const partOf = ({ verdict }: Judged, index: number): Blocked => {
    const { riskScore, signals } = verdict.messages[index] as Verdict;
    return { riskScore, signals: inBody(parts, signals) };
  };
  const refused = (last: Judged, indexes: number[]) => {
    return { edits: [], last, refusal: refusalOf(last, parts, indexes) };
  };

  // Later looks know neither the session nor the reputation, and could pass a turn that those blocked.
  const byMemory = blockedIn(first.verdict).filter((index) => {
    const bySession = first.verdict.messages[index]?.layerResults.session?.triggered;
    return (hasReputation || bySession) && quarantine.concernsNewestTurn(partOf(first, index));
  });
  if (byMemory.length > 0) return refused(first, byMemory);

  // A reputation changes from turn to turn, and what is sent of the same history must not.
  let last = hasReputation ? await look([]) : first;
  for (let left = QUARANTINE_PASSES; left > 0 && last.verdict.blocked; left--) {
    const stuck = [];
    for (const index of blockedIn(last.verdict)) {
      if (!(await quarantine.take(partOf(last, index), left <= 2))) stuck.push(index);
    }
    if (stuck.length > 0) return refused(last, stuck);
    last = await look(quarantine.blanks());
  }
  if (last.verdict.blocked) return { edits: [], last };
  const edits = quarantine.edits();
  if (edits) return { edits, last, quarantined: quarantine.report(parts.map(({ path }) => path)) };
  const message = "promptsieve refused the request, which forces a call of a tool that is blocked";
  return { edits: [], last, refusal: { code: "blocked", message, param: "tool_choice" } };
}

export async function screen<Body>(
  guard: Screener,
  body: Body,
  { parts, hasUnseen }: Found,
  options: ScreenOptions,
  context: Context = {},
): Promise<Screened<Body>> {
  const paths = parts.map(({ path }) => path);
  const untrusted = withoutTrusted(body, paths, options);
  const first = await judge(guard, untrusted, parts, context);
  const { messages: _, ...whole } = first.verdict;
  const complete = whole.complete && !hasUnseen;
  const verdict = { ...whole, signals: inBody(parts, whole.signals), complete };
  report(options, verdict);
  if (options.mode === "monitor") return { verdict, body, edits: [] };

  // A second look is no new turn, so it is kept from the session and the user's reputation.
  const anonymous = { ...context, sessionId: undefined, userId: undefined };
  const look = (edits: Edit[]) => judge(guard, withValues(untrusted, edits), parts, anonymous);
  const blocked: Case = { guard, body, parts, first, look };
  let outcome: Outcome = { edits: [], last: first };
  if (verdict.blocked && options.mode === "sanitize") outcome = await sanitized(blocked);
  if (verdict.blocked && options.mode === "quarantine") {
    outcome = await quarantined(blocked, Boolean(context.userId));
  }
  const { last, ...changes } = outcome;
  const screened: Screened<Body> = { verdict, body: withValues(body, changes.edits), ...changes };
  if (screened.refusal) return screened;
  if (last.verdict.blocked) return { ...screened, refusal: refusalOf(last, parts) };
  // The first look may have stopped at the attack, so what is sent on has a completeness of its own.
  screened.verdict = { ...verdict, complete: complete && last.verdict.complete };
  if (!screened.verdict.complete && options.onIncomplete === "block") {
    const message = "promptsieve could not scan all of the input, and onIncomplete is block";
    return { ...screened, refusal: { code: "unscannable", message } };
  }
  const taken = screened.quarantined;
  if (taken?.length) notify(() => options.onQuarantine?.(taken));
  return screened;
}

/** For integrations that refuse by throwing: the body to send on, or an error with the verdict. */
export function passed<Body>({ verdict, body, refusal }: Screened<Body>): Body {
  if (refusal) throw new PromptsieveError("blocked", refusal.message, { verdict });
  return body;
}

/** The decision, for a response's headers. Without a verdict, nothing was scanned. */
export function decisionHeaders(screened?: Screened<unknown>): Record<string, string> {
  const edited = screened?.quarantined ? "quarantined" : "sanitized";
  const action = screened?.refusal ? "refused" : screened?.edits.length ? edited : "passed";
  const headers: Record<string, string> = {
    "x-promptsieve-decision": screened?.verdict.decision ?? "unscanned",
    "x-promptsieve-complete": String(screened?.verdict.complete ?? false),
    "x-promptsieve-action": action,
  };
  if (screened) headers["x-promptsieve-risk"] = String(screened.verdict.riskScore);
  // A custom pattern's id can be any text.
  const ids = [...new Set(screened?.verdict.signals.map(({ id }) => id.replace(/[^\w.-]/g, "_")))];
  if (ids.length) headers["x-promptsieve-signals"] = ids.join(",").slice(0, MAX_HEADER_LENGTH);
  if (action === "quarantined") {
    const names = screened?.quarantined?.map(({ path }) => `${nameOf(path)},`).join("") ?? "";
    const listed = names.slice(0, names.lastIndexOf(",", MAX_HEADER_LENGTH));
    headers["x-promptsieve-quarantined"] = listed.slice(0, MAX_HEADER_LENGTH);
  }
  return headers;
}
