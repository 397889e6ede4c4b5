// What a guard gives to the other parts of this package. It may change in any release.

import type { Context, Guard, GuardConfig } from "./types.js";

export interface Internals {
  /** `Guard::example` in src/tune/examples.rs, for `promptsieve tune`. */
  example(text: string, context: Context): Float32Array;
  /** The settings with every update merged in. A number stands for each model. */
  settings(): GuardConfig;
}

/** A registered symbol, because each entry is bundled apart. */
export const INTERNALS = Symbol.for("promptsieve.internals");

export const internalsOf = (guard: Guard): Internals => Reflect.get(guard, INTERNALS);
