// For the integrations that have no response to mark, and so refuse by throwing.

import { PromptsieveError } from "../errors.js";
import { notify } from "../notify.js";
import { passed, type Screener, type ScreenOptions } from "../screening/screen.js";
import type { Context } from "../types.js";
import type { Reading } from "./reading.js";

export interface ThrowingOptions extends ScreenOptions {
  /** In `monitor` mode, hears why something went on without a verdict. */
  onUnscanned?: ((error: PromptsieveError) => unknown) | undefined;
}

/** Whether an error is the guard's answer, and not an abort or someone else's fault. */
export function isRefusal(error: unknown): error is PromptsieveError {
  return error instanceof PromptsieveError && error.code !== "aborted";
}

/** Gives the body to go on with. */
export async function admit<Body>(
  guard: Screener,
  reading: Reading<Body>,
  options: ThrowingOptions,
  context: Context,
): Promise<Body> {
  if (reading.parts.length === 0 && !reading.hasUnseen) return reading.body;
  try {
    return passed(await reading.screen(guard, options, context));
  } catch (error) {
    // Callers know an abort by the signal's own error.
    if (!isRefusal(error)) throw error instanceof PromptsieveError ? error.cause : error;
    if (options.mode !== "monitor") throw error;
    notify(() => options.onUnscanned?.(error));
    return reading.body;
  }
}

/** For what must be refused whole, even in a mode that cuts. */
export function withoutCuts<Options extends ScreenOptions>(options: Options): Options {
  const cuts = options.mode === "sanitize" || options.mode === "quarantine";
  return cuts ? { ...options, mode: "enforce" } : options;
}
