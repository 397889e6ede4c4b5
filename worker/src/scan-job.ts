// One scan, as plain data that can be sent to a Durable Object.

import { waitUntil } from "cloudflare:workers";
import {
  type Context,
  type ErrorCode,
  type Guard,
  type GuardState,
  type Message,
  PromptsieveError,
  type Verdict,
} from "promptsieve";
import { type Arm, getSetup } from "./setup.js";

export type Subject = { text: string } | { texts: string[] } | { messages: readonly Message[] };

export interface ScanJob {
  id: string;
  subject: Subject;
  /** Its ids are digests, so that no caller's id is stored. */
  context: Omit<Context, "signal">;
  arm: Arm;
  /** What is stored about the conversation and the user. */
  states: GuardState[];
}

export type StateKind = "conversation" | "reputation";

/** What storage could not give or take. */
export type StoredData = StateKind | "counters" | "reviews";

export interface ScanResult {
  verdicts: Verdict[];
  /** The states that the verdicts were given under. */
  before: GuardState[];
  /** The states after them, where there is something to remember. */
  after: Partial<Record<StateKind, GuardState | undefined>>;
  lacked: StoredData[];
}

/** An error travels as a value, so that it is not taken for a failure of the Durable Object. */
export type ScanOutcome = ScanResult | { error: { code: ErrorCode; message: string } };

export function resultOf(outcome: ScanOutcome): ScanResult {
  if ("error" in outcome) throw new PromptsieveError(outcome.error.code, outcome.error.message);
  return outcome;
}

/** Long expired, so that the guard takes it for no entry at all. */
const BLANK: GuardState = {
  version: 1,
  sessions: { self: { tail: [], heat: 0, updatedAtMs: 0 } },
  users: { self: { distrust: 0, updatedAtMs: 0 } },
};

/** Each state here is of one conversation or one user. */
function named(name: string, { version, sessions, users }: GuardState): GuardState {
  const renamed = (entries: Record<string, unknown>) =>
    Object.fromEntries(Object.values(entries).map((entry) => [name, entry]));
  return { version, sessions: renamed(sessions), users: renamed(users) };
}

function exported(guard: Guard, ids: Context): GuardState | undefined {
  const state = named("self", guard.exportState(ids));
  return "self" in state.sessions || "self" in state.users ? state : undefined;
}

async function judge(guard: Guard, { subject, context, states }: ScanJob): Promise<ScanOutcome> {
  try {
    const verdicts =
      "texts" in subject
        ? await guard.detectBatch(subject.texts, context)
        : "messages" in subject
          ? [await guard.detectMessages(subject.messages, context)]
          : [await guard.detect(subject.text, context)];
    const { sessionId, userId } = context;
    const after = {
      conversation: sessionId ? exported(guard, { sessionId }) : undefined,
      reputation: userId ? exported(guard, { userId }) : undefined,
    };
    return { verdicts, before: states, after, lacked: [] };
  } catch (error) {
    if (!(error instanceof PromptsieveError)) throw error;
    return { error: { code: error.code, message: error.message } };
  }
}

const freeSlots: string[] = [];
let slots = 0;

/**
 * Only storage remembers. The guard is lent the states under a slot's name and wiped afterwards,
 * so it holds no stale reputation, no expired tail, and no more entries than scans in flight.
 */
async function judgeInSlot(guard: Guard, job: ScanJob): Promise<ScanOutcome> {
  const slot = freeSlots.pop() ?? `slot-${slots++}`;
  const { sessionId, userId } = job.context;
  const context = { ...job.context, sessionId: sessionId && slot, userId: userId && slot };
  try {
    for (const state of job.states) guard.importState(named(slot, state));
    return await judge(guard, { ...job, context });
  } finally {
    guard.importState(named(slot, BLANK));
    freeSlots.push(slot);
  }
}

/** Stores nothing, so a shadow scan can run it on the real states. */
export function runScan(job: ScanJob): Promise<ScanOutcome> {
  const guard = getSetup().guards[job.arm];
  const { sessionId, userId } = job.context;
  const outcome = sessionId || userId ? judgeInSlot(guard, job) : judge(guard, job);
  // Dropped when its caller hangs up, a scan would keep its slot, and its place with the judge.
  waitUntil(outcome.catch(() => {}));
  return outcome;
}
