// What the pool and its threads say to each other.

import type { ErrorData } from "../errors.js";
import type {
  Context,
  CustomPattern,
  Example,
  GuardConfig,
  GuardState,
  GuardStats,
} from "../types.js";

/** All that a new thread needs in order to judge as the others do. */
export interface Setup {
  lite: boolean;
  config: GuardConfig;
  patterns: Map<string, CustomPattern>;
}

export interface Job {
  method: "detect" | "detectBatch" | "detectMessages" | "sanitize" | "redact";
  /** Messages travel as JSON, since they may hold what cannot be cloned. */
  input: string | string[];
  context: Omit<Context, "signal">;
  /** The session and the reputation that the context names. */
  state: GuardState | undefined;
}

export type Change =
  | { method: "updateConfig"; argument: GuardConfig }
  | { method: "addPattern"; argument: CustomPattern }
  | { method: "addExample"; argument: Example }
  | { method: "removeExample"; argument: string }
  | { method: "forget"; argument: Job["context"] }
  | { method: "clearCache" | "warmUp"; argument?: undefined };

export type Order =
  /** The flag is shared, because a busy thread would see an `abort` only after the job. */
  | { kind: "job"; id: number; job: Job; abortFlag: Int32Array }
  | { kind: "abort"; id: number }
  | ({ kind: "change" } & Change);

export interface Answer {
  result: unknown;
  state: GuardState | undefined;
}

/** A thread answers under this id when its guard is ready. */
export const START_ID = 0;

export type Reply = { id: number; stats?: GuardStats } & (
  | { answer: Answer }
  | { error: ErrorData }
);
