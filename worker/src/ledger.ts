// Turns verdicts into counts and entries for review, and stores them.

import type { Channel, Verdict } from "promptsieve";
import { channelAt, valueAt } from "../../pkg/screening/paths.js";
import type { Env } from "./env.js";
import { logFailure } from "./errors.js";
import { gateway } from "./gateway.js";
import type { Job, Lack } from "./job.js";
import { addCounts, type Counts, count } from "./state/counters.js";
import { type NewReview, reviewsOf } from "./state/reviews.js";

const STORAGE_TIMEOUT_MS = 3000;
const KEPT_LENGTH = 8000;
/** More is redacted than is kept, so that the cut cannot leave half of a secret. */
const MARGIN = 8000;

const distinctSignals = ({ signals }: Verdict) => [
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

/** The stretch around `at`, with personal data and secrets masked. Null unless text may be stored. */
function storable(text: unknown, at: number): string | null {
  const { settings, guards } = gateway();
  if (!settings.storesText || typeof text !== "string") return null;
  const start = Math.max(0, Math.min(at - KEPT_LENGTH / 4, text.length - KEPT_LENGTH));
  const from = Math.max(0, start - MARGIN);
  const wide = text.slice(from, start + KEPT_LENGTH + MARGIN);
  const masked = guards.a.redact(wide);
  // Masks change lengths, so the edges are moved out of any masked stretch and the rest is masked anew.
  let [left, right] = [start - from, start - from + KEPT_LENGTH];
  for (const { matchSpan: span } of masked.signals) {
    if (span && span.start < left && left < span.end) left = span.end;
    if (span && span.start < right && right < span.end) right = span.start;
  }
  return guards.a.redact(wide.slice(left, right)).text;
}

/** Holds no explanation and no evidence, because a judge's may quote the text. */
export function reviewOf(id: string, route: string, job: Job, index: number, verdict: Verdict) {
  const { subject, context, arm } = job;
  // The signals of the worst message come first.
  const [lead] = verdict.signals;
  let channel: Channel = context.channel ?? "prompt";
  let text: unknown = "text" in subject ? subject.text : undefined;
  if ("texts" in subject) text = subject.texts[index];
  if ("messages" in subject && lead?.path) {
    text = valueAt(subject.messages, lead.path);
    channel = channelAt(subject.messages, lead.path);
  }
  const { decision, riskScore } = verdict;
  const signals = distinctSignals(verdict).slice(0, 20);
  const kept = storable(text, lead?.matchSpan?.start ?? 0);
  const review = { id, route, channel, arm, decision, riskScore, signals };
  return { ...review, text: kept, otherDecision: null } satisfies NewReview;
}

async function attempt(lack: Lack, write: () => Promise<void>): Promise<Lack[]> {
  const { promise: late, reject } = Promise.withResolvers<never>();
  const timer = setTimeout(reject, STORAGE_TIMEOUT_MS, new DOMException("", "TimeoutError"));
  try {
    await Promise.race([write(), late]);
    return [];
  } catch (error) {
    logFailure(lack, error);
    return [lack];
  } finally {
    clearTimeout(timer);
  }
}

/** Never rejects. It resolves once both are durable, with whatever could not be stored. */
export async function store(env: Env, counts: Counts, reviews: NewReview[] = []): Promise<Lack[]> {
  const writes = [attempt("counters", () => count(env, counts))];
  if (reviews.length > 0) writes.push(attempt("reviews", () => reviewsOf(env).add(reviews)));
  return (await Promise.all(writes)).flat();
}
