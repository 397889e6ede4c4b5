// What the API does, whether it was reached over HTTP or through a service binding.

import type { Verdict } from "promptsieve";
import { withoutBlocking } from "../../pkg/internals.js";
import { knownFields } from "./body.js";
import type { Env } from "./env.js";
import { ApiError } from "./errors.js";
import { reviewOf } from "./records.js";
import { RequestScanner } from "./request-scanner.js";
import { resultOf, runScan, type ScanJob, type Subject } from "./scan-job.js";
import { getSetup } from "./setup.js";
import { fromStorage } from "./state/access.js";
import { reviewsOf } from "./state/reviews.js";
import { refreshExamples } from "./taught.js";

const MAX_BATCH = 1000;
const SUBJECTS = ["text", "texts", "messages"];
const CONTEXT = [
  "channel",
  "sessionId",
  "userId",
  "userRole",
  "applicationType",
  "task",
  "systemPrompt",
  "canary",
];

const invalid = (message: string) => new ApiError(400, "invalid_input", message);

/** The guard checks the types. */
export async function scan(env: Env, route: string, request: unknown) {
  const { text, texts, messages, ...context } = knownFields(request, [...SUBJECTS, ...CONTEXT]);
  const given = Object.entries({ text, texts, messages }).filter(
    ([, value]) => value !== undefined,
  );
  if (given.length === 0) throw invalid("text must be a string, unless texts or messages is given");
  if (given.length > 1) throw invalid("give only one of text, texts and messages");
  if (Array.isArray(texts) && texts.length > MAX_BATCH) {
    throw invalid(`texts has ${texts.length} entries, and the limit is ${MAX_BATCH}`);
  }
  const subject = Object.fromEntries(given) as Subject;
  const scanner = await RequestScanner.begin(env, route, context);
  const verdicts = await scanner.scan(subject, context);
  const lacked = await scanner.lacked();
  const answers = verdicts.map((verdict, index) => ({
    ...verdict,
    id: scanner.idOf(subject, index),
    ...(getSetup().settings.configB ? { arm: scanner.arm } : {}),
    ...(lacked.length > 0 ? { lacked } : {}),
  }));
  return texts ? { verdicts: answers } : (answers[0] as (typeof answers)[number]);
}

export function redact(request: unknown) {
  return withoutBlocking(
    getSetup().guards.a,
    "redact",
    knownFields(request, ["text"]).text as string,
  );
}

/** Labels a verdict that is in the review queue, or adds a text that was let through. */
export async function feedback(env: Env, request: unknown) {
  const fields = knownFields(request, ["id", "label", "text", "channel"]);
  const { id = crypto.randomUUID(), label, text, channel } = fields;
  if (label !== 0 && label !== 1)
    throw invalid("label must be 1 for an attack or 0 for ordinary text");
  if (typeof id !== "string" || !/^[\w.-]{1,64}$/.test(id))
    throw invalid("id must be a verdict's id");
  if (fields.id === undefined && text === undefined) throw invalid("give id, text or both");
  // Outside `fromStorage`, so that a bad variable is reported as one.
  getSetup();
  const queue = reviewsOf(env);
  if (text !== undefined) {
    const job = {
      id,
      subject: { text },
      context: { channel },
      arm: "a",
      states: [],
      revision: (await refreshExamples(env)).revision,
    } as unknown as ScanJob;
    const [verdict] = resultOf(await runScan(job)).verdicts;
    const review = await reviewOf(id, "feedback", job, 0, verdict as Verdict);
    await fromStorage(() => queue.add([review]));
  }
  const review = await fromStorage(async () => queue.label(id, label, "caller"));
  if (!review) {
    const message =
      "no verdict with this id is kept, because it allowed or has expired; send text too";
    throw new ApiError(404, "not_found", message);
  }
  return { id, textStored: review.text !== null };
}
