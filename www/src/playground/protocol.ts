// What the page and its Web Worker say to each other.

import type { Channel, GuardConfig, Verdict } from "promptsieve";

export type Variant = "lite" | "full";

/** The size of each module that has been built. The build fills it in. */
declare const MODULE_BYTES: Partial<Record<Variant, number>>;
export const moduleBytes = MODULE_BYTES;

export interface Question {
  text: string;
  channel: Channel;
  config: GuardConfig;
}

export type Answer = { verdict: Verdict } | { error: string };

export type Loading =
  | { stage: "downloading"; bytes: number }
  | { stage: "starting" | "ready" }
  | { stage: "failed"; reason: string };

export type Report = Loading | Answer;
