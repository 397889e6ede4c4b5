// What the page and its Web Worker say to each other.

import type { Channel, GuardConfig, Verdict } from "promptsieve";

export type Variant = "lite" | "full";

/** The size of each module that has been built. The build fills it in. */
declare const MODULE_BYTES: Partial<Record<Variant, number>>;
export const moduleBytes = MODULE_BYTES;

/** The text as it is, as `quarantine` mode sends it on, or with its personal data masked. */
export type View = "evidence" | "quarantine" | "masks";

export interface Question {
  text: string;
  channel: Channel;
  config: GuardConfig;
  view: View;
  /** A model's reply to the masked text. Without one, the answer makes one up. */
  reply?: string | undefined;
}

export type Shown =
  | { view: "evidence" }
  | { view: "quarantine"; refusal: string }
  | { view: "quarantine"; sent: string }
  | { view: "masks"; sent: string; masks: string[]; reply: string; restored: string };

export interface Scanned {
  verdict: Verdict;
  shown: Shown;
}

export type Answer = Scanned | { error: string; code?: string };

export type Loading =
  | { stage: "downloading" | "stalled"; bytes: number }
  | { stage: "starting" | "ready" }
  | { stage: "failed"; reason: string };

export type Report = Loading | Answer;
