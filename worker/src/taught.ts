// Keeps this isolate's guards in step with the examples in storage. An isolate that takes requests
// asks for changes every so often. One that only runs Durable Objects learns of them from its jobs.

import type { Example } from "promptsieve";
import { waitUntil } from "#host";
import type { Env } from "./env.js";
import { logFailure } from "./errors.js";
import { getSetup } from "./setup.js";
import { inTime } from "./state/access.js";
import type { Changes, SavedExample } from "./state/examples.js";
import { reviewsOf } from "./state/reviews.js";

/** After this long a scan asks for changes, and goes on without waiting for them. */
const FRESH_MS = 15_000;
/** After this long it waits, so a change holds everywhere within a minute. */
const STALE_MS = 45_000;
/** While storage is down, only a scan now and then waits for it. */
const RETRY_MS = 10_000;
/** After a change of model, a request embeds about this much text anew, to stay within its CPU time. */
const REMADE_LENGTH = 4000;

const held = { revision: 0, ids: new Set<string>(), askedAtMs: -Infinity };
/** Those that are not yet in the guards. */
const waiting = new Map<string, SavedExample>();
let asking: { answer: Promise<void>; untilMs: number } | undefined;
let failedAtMs = -Infinity;
const turns = { begun: 0, applied: 0 };

const distinctGuards = () => [...new Set(Object.values(getSetup().guards))];

function take({ revision, ids, added }: Changes): void {
  const inForce = new Set(ids);
  for (const id of held.ids) {
    if (inForce.has(id)) continue;
    waiting.delete(id);
    for (const guard of distinctGuards()) guard.removeExample(id);
  }
  for (const example of added) waiting.set(example.id, example);
  Object.assign(held, { revision, ids: inForce });
}

function addWaiting(env: Env): void {
  if (waiting.size === 0) return;
  const { a, b } = getSetup().guards;
  // A guard names its model only once it has an example.
  let model = a.getVersions().embeddings;
  const remade: Example[] = [];
  let left = REMADE_LENGTH;
  for (const example of waiting.values()) {
    if (left <= 0 && example.embedding?.model !== model) continue;
    waiting.delete(example.id);
    try {
      a.addExample(example);
      model ??= a.getVersions().embeddings;
      const isStale = example.embedding?.model !== model;
      const [current = example] = isStale ? a.exportExamples([example.id]) : [];
      if (b !== a) b.addExample(current);
      if (!isStale) continue;
      left -= example.text.length;
      remade.push(current);
    } catch (error) {
      // One example that a later release refuses must not stop every scan.
      logFailure(`example ${example.id}`, error);
    }
  }
  if (remade.length === 0) return;
  waitUntil(
    reviewsOf(env)
      .renewEmbeddings(remade)
      .catch((error) => logFailure("examples", error)),
  );
}

async function ask(env: Env): Promise<void> {
  const [turn, askedAtMs] = [++turns.begun, Date.now()];
  try {
    const changes = await inTime(reviewsOf(env).examplesSince(held.revision));
    if (turn < turns.applied) return;
    if (changes) take(changes);
    [turns.applied, held.askedAtMs] = [turn, askedAtMs];
  } catch (error) {
    logFailure("examples", error);
    failedAtMs = Date.now();
  }
}

/** Requests share one question. It may be dropped with the request that asked, so each has its own timer. */
async function askTogether(env: Env): Promise<void> {
  if (Date.now() - failedAtMs < RETRY_MS) return;
  if (!asking || Date.now() > asking.untilMs) {
    const answer = ask(env).then(() => {
      if (asking?.answer === answer) asking = undefined;
    });
    asking = { answer, untilMs: Date.now() + getSetup().settings.storageTimeoutMs };
    waitUntil(answer);
  }
  await inTime(asking.answer).catch(() => {});
}

/** Never rejects. `isKnown` is false when storage could not say whether `revision` is the latest. */
export async function refreshExamples(env: Env): Promise<{ revision: number; isKnown: boolean }> {
  const ageMs = () => Date.now() - held.askedAtMs;
  if (ageMs() >= STALE_MS) await askTogether(env);
  else if (ageMs() >= FRESH_MS) waitUntil(askTogether(env));
  const isKnown = ageMs() < STALE_MS;
  addWaiting(env);
  return { revision: held.revision, isKnown };
}

/** For a job from an isolate that has seen `revision`. Never rejects. */
export async function catchUpWith(env: Env, revision: number): Promise<void> {
  if (held.revision < revision) await askTogether(env);
  // A question that was already under way may be older than the change.
  if (held.revision < revision) await askTogether(env);
  addWaiting(env);
}

/** After a change, so that the next scan in this isolate has it. Never rejects. */
export async function reloadExamples(env: Env): Promise<void> {
  await ask(env);
  addWaiting(env);
}

/** Whether an example that is known to be in force is missing from this isolate's guards. */
export const lacksExamples = (revision: number) => held.revision < revision || waiting.size > 0;
