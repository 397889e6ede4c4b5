// In `quarantine` mode a conversation goes on with what was flagged in its history. A review is
// then named after its text, so that the queue and the webhook get it once.

import type { Message, Verdict } from "promptsieve";
import { valueAt } from "../../pkg/screening/paths.js";
import { hex, sha256 } from "./digest.js";
import type { Env } from "./env.js";
import { logFailure } from "./errors.js";
import type { Flagged } from "./records.js";
import type { ScanJob, StoredData } from "./scan-job.js";
import { inTime } from "./state/access.js";
import { type NewReview, reviewsOf } from "./state/reviews.js";

/** Of one request. The latest are taken, since earlier requests brought the others. */
export const MAX_RECURRING = 100;
const ID_LENGTH = 32;

export interface Finding extends Flagged {
  text: string;
}

/** The worst string of a message. */
export function findingIn(messages: readonly Message[], index: number, verdict: Verdict): Finding {
  const value = valueAt(messages, verdict.signals[0]?.path ?? [index]);
  return { ...verdict, text: typeof value === "string" ? value : JSON.stringify(value) };
}

/** A secret goes into the digest, or the id would confirm a guess at a text that is not stored. */
export async function recurringId(
  env: Env,
  { sessionId, userId }: ScanJob["context"],
  { text, decision }: Finding,
): Promise<string> {
  const secret = env.PROMPTSIEVE_ADMIN_KEY ?? env.PROMPTSIEVE_KEY;
  const digest = await sha256(JSON.stringify([secret, sessionId, userId, decision, text]));
  return hex(digest).slice(0, ID_LENGTH);
}

/** Never rejects. Without storage every review counts as new, so that no alert is lost. */
export async function storeUnknown(
  env: Env,
  reviews: NewReview[],
): Promise<{ added: NewReview[]; lacked: StoredData[] }> {
  try {
    const ids = new Set(await inTime<string[]>(reviewsOf(env).addUnknown(reviews)));
    return { added: reviews.filter(({ id }) => ids.delete(id)), lacked: [] };
  } catch (error) {
    logFailure("reviews", error);
    return { added: reviews, lacked: ["reviews"] };
  }
}
