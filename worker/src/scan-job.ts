// One scan, as plain data that can be sent to a Durable Object.

import {
  type Context,
  type Guard,
  type GuardState,
  type Message,
  PromptsieveError,
  type Verdict,
} from "promptsieve";
import { waitUntil } from "#host";
import { type ErrorData, errorFromData, errorToData } from "../../pkg/errors.js";
import { type Arm, getSetup } from "./setup.js";
import { lacksExamples } from "./taught.js";

export type Subject = { text: string } | { texts: string[] } | { messages: readonly Message[] };

export interface ScanJob {
  id: string;
  subject: Subject;
  /** Its ids are digests, so that no caller's id is stored. */
  context: Omit<Context, "signal">;
  arm: Arm;
  /** What is stored about the conversation and the user. */
  states: GuardState[];
  /** The revision of the taught examples that it is to be judged by. */
  revision: number;
}

export type StateKind = "conversation" | "reputation";

/** What storage could not give or take. */
export type StoredData = StateKind | "counters" | "reviews" | "examples";

export interface ScanResult {
  verdicts: Verdict[];
  /** The states that the verdicts were given under. */
  before: GuardState[];
  /** The states after them, where there is something to remember. */
  after: Partial<Record<StateKind, GuardState | undefined>>;
  lacked: StoredData[];
}

/** An error travels as a value, so that it is not taken for a failure of the Durable Object. */
export type ScanOutcome = ScanResult | { error: ErrorData };

export function resultOf(outcome: ScanOutcome): ScanResult {
  if ("error" in outcome) throw errorFromData(outcome.error);
  return outcome;
}

/** A stored state is of one conversation or one user, which it lists under this id. */
const STORED_ID = "self";

function withId(id: string, { version, sessions, users }: GuardState): GuardState {
  const renamed = (entries: Record<string, unknown>) =>
    Object.fromEntries(Object.values(entries).map((entry) => [id, entry]));
  return { version, sessions: renamed(sessions), users: renamed(users) };
}

function stateToStore(guard: Guard, ids: Context): GuardState | undefined {
  const state = withId(STORED_ID, guard.exportState(ids));
  return STORED_ID in state.sessions || STORED_ID in state.users ? state : undefined;
}

async function judge(
  guard: Guard,
  { subject, context, states, revision }: ScanJob,
): Promise<ScanOutcome> {
  const lacked: StoredData[] = lacksExamples(revision) ? ["examples"] : [];
  try {
    const verdicts =
      "texts" in subject
        ? await guard.detectBatch(subject.texts, context)
        : "messages" in subject
          ? [await guard.detectMessages(subject.messages, context)]
          : [await guard.detect(subject.text, context)];
    const { sessionId, userId } = context;
    const after = {
      conversation: sessionId ? stateToStore(guard, { sessionId }) : undefined,
      reputation: userId ? stateToStore(guard, { userId }) : undefined,
    };
    return { verdicts, before: states, after, lacked };
  } catch (error) {
    if (!(error instanceof PromptsieveError)) throw error;
    return { error: errorToData(error) };
  }
}

/**
 * Scans of one conversation may overlap, as a shadow scan does, so each imports the stored states
 * under an id of its own. The guard forgets them afterwards, since only storage may remember.
 */
async function judgeWithStates(guard: Guard, job: ScanJob): Promise<ScanOutcome> {
  const temporaryId = crypto.randomUUID();
  const { sessionId, userId } = job.context;
  const ids = { sessionId: sessionId && temporaryId, userId: userId && temporaryId };
  try {
    for (const state of job.states) guard.importState(withId(temporaryId, state));
    return await judge(guard, { ...job, context: { ...job.context, ...ids } });
  } finally {
    guard.forget({ sessionId: temporaryId, userId: temporaryId });
  }
}

/** Stores nothing, so a shadow scan can run it on the real states. */
export function runScan(job: ScanJob): Promise<ScanOutcome> {
  const guard = getSetup().guards[job.arm];
  const { sessionId, userId } = job.context;
  const outcome = sessionId || userId ? judgeWithStates(guard, job) : judge(guard, job);
  // A scan that was dropped when its caller hung up would leave its states in the guard, and keep
  // its place with the judge.
  waitUntil(outcome.catch(() => {}));
  return outcome;
}
