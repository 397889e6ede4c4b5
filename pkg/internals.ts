// What a guard gives to the other parts of this package. It may change in any release.

import type { Channel, Context, Guard, GuardConfig, Message, Signal, Tuning } from "./types.js";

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

/** A stretch of text to mask. */
export interface MaskSpan {
  start: number;
  end: number;
  /** The word in its mask, such as `EMAIL`. */
  label: string;
  isSecret: boolean;
  /** A custom pattern found it. */
  isPattern?: boolean;
}

export interface Maskable {
  signals: Signal[];
  spans: MaskSpan[];
}

/** Takes the next piece of a text, and gives what can go on now, masked. */
export type MaskingStream = (piece: string, isLast: boolean) => string;

/** What the integrations need for the action `redact`. */
export interface Masking {
  find(text: string): Maskable;
  /** Where messages hold text, as against media, ids, signatures and credentials. */
  textPaths(messages: readonly Message[]): (string | number)[][];
  stream(): MaskingStream;
  /** As `scanStream`, but the text comes out as it went in. */
  scanUnmasked(context: Context): TransformStream<string, string>;
}

export interface Internals {
  /** Undefined while nothing has the action `redact`. */
  masking(): Masking | undefined;
  /** For `promptsieve tune`. Only a guard of the full module can make one. */
  tuner(hasEmbeddings?: boolean): Tuner;
  /** The settings with every update merged in. A number stands for each model. */
  settings(): GuardConfig;
  /** Messages that get the same verdict, without the bytes of their images. For the Worker. */
  withoutMedia(messages: readonly Message[]): readonly Message[];
}

/** A registered symbol, because each entry is bundled apart. */
export const INTERNALS = Symbol.for("promptsieve.internals");

export const internalsOf = (guard: Guard): Internals => Reflect.get(guard, INTERNALS);

/** An integration may be given an object of the application's own making, which has no internals. */
export const maskingOf = (guard: object): Masking | undefined =>
  (Reflect.get(guard, INTERNALS) as Internals | undefined)?.masking();

/** On a guard's `sanitize` and `redact`: the same call, made in another thread or in slices. */
export const UNBLOCKING = Symbol.for("promptsieve.unblocking");

type Outcomes = {
  sanitize: ReturnType<Guard["sanitize"]>;
  redact: { text: string; signals: Signal[] };
};

/** These methods block their thread for as long as the text takes, so a kinder way is used if there is one. */
export async function withoutBlocking<Method extends keyof Outcomes>(
  guard: { [Name in Method]: (text: string) => Outcomes[Name] },
  method: Method,
  text: string,
): Promise<Outcomes[Method]> {
  const unblocking: unknown = Reflect.get(guard[method], UNBLOCKING);
  return typeof unblocking === "function" ? unblocking(text) : guard[method](text);
}
