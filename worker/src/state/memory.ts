// Conversations and reputations, an object for each. The scan runs inside the object, one at a
// time, so that concurrent turns lose no update. A user's object calls the conversation's and
// never the reverse, so they cannot wait for each other.

import { DurableObject } from "cloudflare:workers";
import type { GuardState } from "promptsieve";
import type { Env } from "../env.js";
import { logFailure } from "../errors.js";
import { gateway } from "../gateway.js";
import { type Job, type Lack, type Outcome, run } from "../job.js";
import { HOUR_MS } from "../settings.js";
import { migrate, wakeBy } from "./schema.js";

const SCHEMA = [
  "CREATE TABLE state (id INTEGER PRIMARY KEY, json TEXT NOT NULL, expires_at_ms INTEGER NOT NULL)",
];
const USER_TTL_MS = 7 * 24 * HOUR_MS;

type Row = { json: string; expires_at_ms: number };

abstract class Memory extends DurableObject<Env> {
  #queue: Promise<unknown> = Promise.resolve();
  #sql: SqlStorage | undefined;

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => {});
    return result;
  }

  #stored(): Row | undefined {
    this.#sql ??= migrate(this.ctx.storage, SCHEMA);
    const query = "SELECT json, expires_at_ms FROM state WHERE expires_at_ms > ?";
    return this.#sql.exec<Row>(query, Date.now()).toArray()[0];
  }

  /** The job goes in and out as JSON, which is how the guard takes it anyway. */
  protected remember(
    jobJson: string,
    ttlMs: number,
    scan: (job: Job) => Promise<[Outcome, GuardState | undefined]>,
  ): Promise<string> {
    return this.#inTurn(async () => {
      const job: Job = JSON.parse(jobJson);
      const stored = this.#stored();
      if (stored) job.states.push(JSON.parse(stored.json));
      const [outcome, state] = await scan(job);
      const json = JSON.stringify(state);
      const expiresAtMs = Date.now() + ttlMs;
      if (state && json !== stored?.json) {
        this.#sql?.exec("INSERT OR REPLACE INTO state VALUES (1, ?, ?)", json, expiresAtMs);
      }
      await wakeBy(this.ctx.storage, expiresAtMs);
      return JSON.stringify(outcome);
    });
  }

  override alarm(): Promise<void> {
    return this.#inTurn(async () => {
      const stored = this.#stored();
      if (stored) return this.ctx.storage.setAlarm(stored.expires_at_ms);
      this.#sql = undefined;
      await this.ctx.storage.deleteAll();
    });
  }
}

export class Conversation extends Memory {
  scan(jobJson: string): Promise<string> {
    const { settings, guards } = gateway();
    return this.remember(
      jobJson,
      settings.configA.sessions?.sessionTtlMs ?? HOUR_MS,
      async (job) => {
        const outcome = await run(job);
        return [outcome, guards[job.arm].exportState({ sessionId: job.context.sessionId })];
      },
    );
  }
}

export class Reputation extends Memory {
  scan(jobJson: string): Promise<string> {
    const ttlMs = gateway().settings.configA.sessions?.userTtlMs ?? USER_TTL_MS;
    return this.remember(jobJson, ttlMs, async (job) => {
      const outcome = await inConversation(this.env, job);
      return [outcome, "error" in outcome ? undefined : outcome.reputation];
    });
  }
}

/** When the object fails, the scan goes on without what it holds. */
async function through(
  lack: Lack,
  remote: () => Promise<string>,
  without: () => Promise<Outcome>,
): Promise<Outcome> {
  try {
    return JSON.parse(await remote());
  } catch (error) {
    logFailure(lack, error);
    const outcome = await without();
    return "error" in outcome ? outcome : { ...outcome, lacked: [...outcome.lacked, lack] };
  }
}

function inConversation(env: Env, job: Job): Promise<Outcome> {
  const { sessionId, ...context } = job.context;
  if (!sessionId) return run(job);
  const remote = () => env.CONVERSATIONS.getByName(sessionId).scan(JSON.stringify(job));
  return through("conversation", remote, () => run({ ...job, context }));
}

/** Runs the job with what is stored about its user and its conversation, and stores what changed. */
export function runRemembering(env: Env, job: Job): Promise<Outcome> {
  const { userId, ...context } = job.context;
  if (!userId) return inConversation(env, job);
  const remote = () => env.REPUTATIONS.getByName(userId).scan(JSON.stringify(job));
  return through("reputation", remote, () => inConversation(env, { ...job, context }));
}
