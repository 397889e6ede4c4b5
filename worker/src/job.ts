// One scan, as plain data that can be sent to a Durable Object.

import {
  type Context,
  type ErrorCode,
  type GuardState,
  type Message,
  PromptsieveError,
  type Verdict,
} from "promptsieve";
import { type Arm, gateway } from "./gateway.js";

export type Subject = { text: string } | { texts: string[] } | { messages: readonly Message[] };

export interface Job {
  subject: Subject;
  /** Its ids are digests, so that no caller's id is stored. */
  context: Omit<Context, "signal">;
  arm: Arm;
  /** What is stored about the conversation and the user. */
  states: GuardState[];
}

/** What storage could not give or take. */
export type Lack = "conversation" | "reputation" | "counters" | "reviews";

export interface Done {
  verdicts: Verdict[];
  /** The states that the verdicts were given under. */
  before: GuardState[];
  /** The user's reputation after them. */
  reputation?: GuardState;
  lacked: Lack[];
}

/** An error's code does not survive a call to a Durable Object, so it travels as a value. */
export type Outcome = Done | { error: { code: ErrorCode; message: string } };

export async function run({ subject, context, arm, states }: Job): Promise<Outcome> {
  const guard = gateway().guards[arm];
  for (const state of states) guard.importState(state);
  try {
    const verdicts =
      "texts" in subject
        ? await guard.detectBatch(subject.texts, context)
        : "messages" in subject
          ? [await guard.detectMessages(subject.messages, context)]
          : [await guard.detect(subject.text, context)];
    const { userId } = context;
    const after = userId ? { reputation: guard.exportState({ userId }) } : {};
    return { verdicts, before: states, ...after, lacked: [] };
  } catch (error) {
    if (!(error instanceof PromptsieveError)) throw error;
    return { error: { code: error.code, message: error.message } };
  }
}
