const SLICE_MS = 16;
// A deployed Worker's clock stands still while code runs, so work is counted as well as timed.
const SLICE_TEXTS = 256;

/** Cuts a long run of work into slices, between which timers, I/O and aborts get their turn. */
export class Pacer {
  #texts = 0;
  #start = Date.now();

  /** Counts one more text, and says whether the slice is used up. */
  due(): boolean {
    return ++this.#texts > SLICE_TEXTS || Date.now() - this.#start > SLICE_MS;
  }

  async pause(): Promise<void> {
    await new Promise((resume) => {
      if (typeof setImmediate === "function") setImmediate(resume);
      else setTimeout(resume, 0);
    });
    this.#texts = 0;
    this.#start = Date.now();
  }
}
