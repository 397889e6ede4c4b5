// Turns verdicts into counts and entries for review, and stores them.

import type { Message, Signal, Verdict } from "promptsieve";
import { isFields, valueAt } from "../../pkg/screening/paths.js";
import type { Env } from "./env.js";
import { logFailure } from "./errors.js";
import type { ScanJob, StoredData, Subject } from "./scan-job.js";
import { getSetup } from "./setup.js";
import { inTime } from "./state/access.js";
import { addCounts, type Counts, count } from "./state/counters.js";
import { type Action, type NewReview, reviewsOf } from "./state/reviews.js";
import { storedCopyOf } from "./stored-text.js";

const KEPT_SIGNALS = 20;

/** What a review keeps of a verdict. */
export type Flagged = Pick<Verdict, "decision" | "riskScore" | "signals">;

const distinctSignals = ({ signals }: Flagged) => [
  ...new Map(signals.map(({ id, name }) => [id, { id, name }])).values(),
];

export function countsOf(verdicts: Verdict[], prefix = ""): Counts {
  const total: Counts = {};
  for (const verdict of verdicts) {
    const judge = verdict.layerResults.llmJudge;
    const names = [prefix + verdict.decision];
    if (!verdict.complete) names.push("incomplete");
    if (judge) names.push(judge.error ? "judgeFailed" : "judged");
    if (verdict.decision !== "allow") {
      names.push(
        ...distinctSignals(verdict).map((s) => `signal:${JSON.stringify([s.id, s.name])}`),
      );
    }
    addCounts(total, Object.fromEntries(names.map((name) => [name, 1])));
  }
  return total;
}

/** A text, with the signals that point into it if those are known. */
type Source = [text: string, signals: Signal[] | undefined];

/** The worst string among the messages, whose signals come first. */
function sourceInMessages(messages: readonly Message[], signals: Signal[]): Source | undefined {
  const path = signals.find((signal) => signal.path)?.path;
  const value = path && valueAt(messages, path);
  // The path of an attack in a key leads to its object, and does not say which key it is.
  if (isFields(value)) return [Object.keys(value).join("\n"), undefined];
  if (typeof value !== "string") return undefined;
  return [value, signals.filter((signal) => JSON.stringify(signal.path) === JSON.stringify(path))];
}

function sourceOf(subject: Subject, index: number, signals: Signal[]): Source | undefined {
  if ("messages" in subject) return sourceInMessages(subject.messages, signals);
  const text = "text" in subject ? subject.text : subject.texts[index];
  if (text === undefined) return undefined;
  // Quarantine gives the object of such a key as JSON, where the key's spans do not fit.
  return [text, signals[0]?.path && text.startsWith("{") ? undefined : signals];
}

/** Holds no explanation and no layer's evidence, because a judge's may quote the text. */
export async function reviewOf(
  id: string,
  route: string,
  { subject, context, arm }: Pick<ScanJob, "subject" | "context" | "arm">,
  index: number,
  verdict: Flagged,
): Promise<NewReview> {
  const { decision, riskScore } = verdict;
  const read = verdict.signals.find((signal) => signal.channel)?.channel;
  const facts = { channel: read ?? context.channel ?? "prompt", arm, decision };
  const source = getSetup().settings.storesText && sourceOf(subject, index, verdict.signals);
  // The verdict has been given, so a failure here costs only the text.
  const copy =
    source &&
    (await storedCopyOf(...source, facts).catch((error) => logFailure("stored text", error)));
  return {
    id,
    route,
    ...facts,
    action: null,
    riskScore,
    signals: distinctSignals(verdict).slice(0, KEPT_SIGNALS),
    ...(copy || { text: null, excerpt: null }),
    userDigest: context.userId ?? null,
    sessionDigest: context.sessionId ?? null,
    otherDecision: null,
    testId: null,
  };
}

/** What a proxy did about a decision, given whether it sent the request on. */
export function actionOf(decision: Verdict["decision"], wasSent: boolean): Action {
  if (!wasSent) return "refused";
  const { mode } = getSetup().settings.proxy;
  if (decision === "block" && mode === "sanitize") return "sanitized";
  return decision === "block" && mode === "quarantine" ? "quarantined" : "passed";
}

async function attempt(what: StoredData, write: () => Promise<void>): Promise<StoredData[]> {
  try {
    await inTime(write());
    return [];
  } catch (error) {
    logFailure(what, error);
    return [what];
  }
}

/** Never rejects. It resolves once both are durable, with whatever could not be stored. */
export async function store(
  env: Env,
  counts: Counts,
  reviews: NewReview[] = [],
): Promise<StoredData[]> {
  env.onCounts?.(counts);
  const writes = [attempt("counters", () => count(env, counts))];
  if (reviews.length > 0) writes.push(attempt("reviews", () => reviewsOf(env).add(reviews)));
  return (await Promise.all(writes)).flat();
}
