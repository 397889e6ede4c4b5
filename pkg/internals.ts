// What a guard gives to the other parts of this package. It may change in any release.

import type { Channel, Guard, GuardConfig, Message, Tuning } from "./types.js";

export interface Labelled {
  text: string;
  /** 1 for an attack. */
  label: 0 | 1;
  channel: Channel;
}

/** `Tuner` in src/tune/mod.rs. */
export interface Tuner {
  /** Gives `false` for a row that a signature or a custom pattern blocks, which is left out. */
  addRow(row: Labelled): boolean;
  addAnchor(anchor: Labelled): void;
  fit(seed: number): Tuning;
}

export interface Internals {
  /** For `promptsieve tune`. Only a guard of the full module can make one. */
  tuner(): Tuner;
  /** The settings with every update merged in. A number stands for each model. */
  settings(): GuardConfig;
  /** Messages that get the same verdict, without the bytes of their images. For the Worker. */
  withoutMedia(messages: readonly Message[]): readonly Message[];
}

/** A registered symbol, because each entry is bundled apart. */
export const INTERNALS = Symbol.for("promptsieve.internals");

export const internalsOf = (guard: Guard): Internals => Reflect.get(guard, INTERNALS);
