// Conversations and reputations, an object for each. The scan runs inside the object, one turn at
// a time, so that concurrent turns lose no update. A user's object calls the conversation's and
// never the reverse, so they cannot wait for each other.

import type { GuardState } from "promptsieve";
import { cellOf, StoredObject } from "#host";
import { DEFAULT_SESSION_TTL_MS, DEFAULT_USER_TTL_MS } from "../../../pkg/constants.js";
import type { Env } from "../env.js";
import { logFailure } from "../errors.js";
import { runScan, type ScanJob, type ScanOutcome, type StateKind } from "../scan-job.js";
import { getSetup } from "../setup.js";
import { catchUpWith } from "../taught.js";
import { whileAlive } from "./access.js";
import { wakeBy } from "./schema.js";

const RECENT_TURNS = 64;

/** Documents and replies change no state, so they need not wait for each other. */
const isTurn = ({ subject, context }: ScanJob) =>
  "messages" in subject || (context.channel ?? "prompt") === "prompt";

function ttlMs(kind: StateKind, { arm }: ScanJob): number {
  const { configA, configB } = getSetup().settings;
  const limits = (arm === "b" ? configB : configA)?.sessions;
  if (kind === "conversation") return limits?.sessionTtlMs ?? DEFAULT_SESSION_TTL_MS;
  return limits?.userTtlMs ?? DEFAULT_USER_TTL_MS;
}

abstract class Memory extends StoredObject {
  protected abstract readonly kind: StateKind;
  protected abstract judge(job: ScanJob): Promise<ScanOutcome>;

  readonly #cell = cellOf(this.ctx.storage);
  #queue: Promise<unknown> = Promise.resolve();
  #recentTurns: string[] = [];

  /** The job goes in and out as JSON, which is how the guard takes it anyway. */
  async scan(jobJson: string): Promise<string> {
    const job: ScanJob = JSON.parse(jobJson);
    await catchUpWith(this.env, job.revision);
    // When a user's object fails midway, the turn reaches its conversation a second time.
    if (!isTurn(job) || this.#recentTurns.includes(job.id)) {
      return JSON.stringify(await this.#judgeWithState(job));
    }
    this.#recentTurns = [...this.#recentTurns, job.id].slice(-RECENT_TURNS);
    return this.#inTurn(async () => {
      const outcome = await this.#judgeWithState(job);
      if (!("error" in outcome)) await this.#keep(outcome.after[this.kind], ttlMs(this.kind, job));
      return JSON.stringify(outcome);
    });
  }

  /** The runtime holds the answer back while a write is stuck. */
  ping(): void {}

  override alarm(): Promise<void> {
    return this.#inTurn(async () => {
      const stored = this.#cell.read();
      if (stored) await this.ctx.storage.setAlarm(stored.expires_at_ms);
      else await this.#cell.erase();
    });
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(work);
    this.#queue = result.then(
      () => {},
      () => {},
    );
    return result;
  }

  #judgeWithState(job: ScanJob): Promise<ScanOutcome> {
    const stored = this.#cell.read();
    return this.judge(stored ? { ...job, states: [...job.states, JSON.parse(stored.json)] } : job);
  }

  async #keep(state: GuardState | undefined, forMs: number): Promise<void> {
    if (!state) return this.#cell.erase();
    const json = JSON.stringify(state);
    if (json === this.#cell.read()?.json) return;
    const expiresAtMs = Date.now() + forMs;
    this.#cell.write({ json, expires_at_ms: expiresAtMs });
    await wakeBy(this.ctx.storage, expiresAtMs);
  }
}

export class Conversation extends Memory {
  protected readonly kind = "conversation";
  protected judge(job: ScanJob): Promise<ScanOutcome> {
    return runScan(job);
  }
}

export class Reputation extends Memory {
  protected readonly kind = "reputation";
  protected judge(job: ScanJob): Promise<ScanOutcome> {
    return inConversation(this.env, job);
  }
}

/** When the object fails or hangs, the scan goes on without what it holds. */
async function through(
  kind: StateKind,
  object: () => { scan(jobJson: string): Promise<string>; ping(): Promise<void> },
  job: ScanJob,
  without: () => Promise<ScanOutcome>,
): Promise<ScanOutcome> {
  try {
    const stub = object();
    return JSON.parse(await whileAlive(stub.scan(JSON.stringify(job)), () => stub.ping()));
  } catch (error) {
    logFailure(kind, error);
    const outcome = await without();
    return "error" in outcome ? outcome : { ...outcome, lacked: [...outcome.lacked, kind] };
  }
}

function inConversation(env: Env, job: ScanJob): Promise<ScanOutcome> {
  const { sessionId, ...context } = job.context;
  if (!sessionId) return runScan(job);
  const object = () => env.CONVERSATIONS.getByName(sessionId);
  return through("conversation", object, job, () => runScan({ ...job, context }));
}

/** Runs the job with what is stored about its user and its conversation, and stores what changed. */
export function scanWithStoredState(env: Env, job: ScanJob): Promise<ScanOutcome> {
  const { userId, ...context } = job.context;
  if (!userId) return inConversation(env, job);
  const object = () => env.REPUTATIONS.getByName(userId);
  return through("reputation", object, job, () => inConversation(env, { ...job, context }));
}
