// Turns verdicts into counts and entries for review, and stores them.

import type { Verdict } from "promptsieve";
import { valueAt } from "../../pkg/screening/paths.js";
import type { Env } from "./env.js";
import { logFailure } from "./errors.js";
import type { ScanJob, StoredData } from "./scan-job.js";
import { type Arm, getSetup } from "./setup.js";
import { inTime } from "./state/access.js";
import { addCounts, type Counts, count } from "./state/counters.js";
import { type NewReview, reviewsOf } from "./state/reviews.js";

const KEPT_SIGNALS = 20;
const KEPT_LENGTH = 8000;
/** More is redacted than is kept, so that the cut cannot leave half of a secret. */
const MARGIN = 8000;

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

/** The stretch around `at`, with personal data and secrets masked. Null unless text may be stored. */
function storableExcerpt(text: unknown, at: number, arm: Arm): string | null {
  const { settings, guards } = getSetup();
  if (!settings.storesText || typeof text !== "string") return null;
  const start = Math.max(0, Math.min(at - KEPT_LENGTH / 4, text.length - KEPT_LENGTH));
  const from = Math.max(0, start - MARGIN);
  const end = Math.min(text.length, start + KEPT_LENGTH);
  const to = Math.min(text.length, end + MARGIN);
  const masked = guards[arm].redact(text.slice(from, to)).text;
  return masked.slice(start - from, Math.max(0, masked.length - (to - end))).toWellFormed();
}

/** Holds no explanation and no evidence, because a judge's may quote the text. */
export function reviewOf(
  id: string,
  route: string,
  job: Pick<ScanJob, "subject" | "context" | "arm">,
  index: number,
  verdict: Flagged,
) {
  const { subject, context, arm } = job;
  // The signals of the worst message come first.
  const [lead] = verdict.signals;
  const channel = lead?.channel ?? context.channel ?? "prompt";
  let text: unknown = "text" in subject ? subject.text : undefined;
  if ("texts" in subject) text = subject.texts[index];
  if ("messages" in subject && lead?.path) text = valueAt(subject.messages, lead.path);
  const { decision, riskScore } = verdict;
  const signals = distinctSignals(verdict).slice(0, KEPT_SIGNALS);
  const kept = storableExcerpt(text, lead?.matchSpan?.start ?? 0, arm);
  const review = { id, route, channel, arm, decision, riskScore, signals };
  return { ...review, text: kept, otherDecision: null } satisfies NewReview;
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
  const writes = [attempt("counters", () => count(env, counts))];
  if (reviews.length > 0) writes.push(attempt("reviews", () => reviewsOf(env).add(reviews)));
  return (await Promise.all(writes)).flat();
}
