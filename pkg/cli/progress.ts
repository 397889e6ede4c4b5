import { CLEAR_LINE } from "./terminal.js";

const BAR_WIDTH = 24;
const REDRAW_MS = 100;

/** A progress bar on standard error, drawn only on a terminal. It counts bytes, as rows stream. */
export class Progress {
  readonly #shown: boolean;
  readonly #totalBytes: number | undefined;
  #bytes = 0;
  #rows = 0;
  #drawnAt = 0;

  constructor(totalBytes: number | undefined, hidden = false) {
    this.#shown = CLEAR_LINE !== "" && !hidden;
    this.#totalBytes = totalBytes;
  }

  addBytes(count: number): void {
    this.#bytes += count;
  }

  addRow(): void {
    this.#rows += 1;
    if (!this.#shown || Date.now() - this.#drawnAt < REDRAW_MS) return;
    this.#drawnAt = Date.now();
    process.stderr.write(`${CLEAR_LINE}${this.#bar()}${this.#rows} rows`);
  }

  clear(): void {
    if (this.#shown) process.stderr.write(CLEAR_LINE);
  }

  #bar(): string {
    if (!this.#totalBytes) return "";
    const share = Math.min(this.#bytes / this.#totalBytes, 1);
    const bar = "█".repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, "░");
    return `${bar} ${Math.floor(share * 100)}%  `;
  }
}
