import type { Verdict } from "./types.js";

/** As in src/pace.rs, work is counted in characters that the cheap layers read. */
export const SLICE = 16 * 1024;
const WORK_PER_TEXT = 64;

/** Lets timers, I/O and aborts have their turn. */
export function pause(): Promise<void> {
  return new Promise((resume) => {
    if (typeof setImmediate === "function") setImmediate(resume);
    else setTimeout(resume, 0);
  });
}

/** Cuts a run of texts into slices. It counts, because a deployed Worker's clock stands still. */
export class Pacer {
  #work = 0;

  count(text: string): void {
    this.#work += WORK_PER_TEXT + text.length;
  }

  /** One pass of the transformer fills a slice. */
  countTransformer({ layerResults }: Verdict): void {
    if (layerResults.ml?.evidence) this.#work += SLICE;
  }

  async pauseIfDue(): Promise<void> {
    if (this.#work < SLICE) return;
    this.#work = 0;
    await pause();
  }
}
