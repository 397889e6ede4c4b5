// Restores a text that comes in pieces, in which a mask may be cut anywhere.

import { mayStartAsJson, startsAsJson } from "./places.js";
import type { MaskTable } from "./table.js";

const MASK_START = /\[(?:[\w-]{1,77})?$/;
/** JSON that has shown no string by then is not taken for JSON. */
const MAX_OPENING = 256;

export class Restorer {
  readonly #table: MaskTable;
  #held = "";
  /** The start of the text, which tells whether it is JSON. */
  #opening = "";

  constructor(table: MaskTable) {
    this.#table = table;
  }

  get isHolding(): boolean {
    return this.#held !== "";
  }

  push(piece: string, isLast = false): string {
    if (this.#opening.length < MAX_OPENING && mayStartAsJson(this.#opening)) {
      this.#opening += piece.slice(0, MAX_OPENING);
    }
    const text = this.#held + piece;
    this.#held = isLast ? "" : (MASK_START.exec(text)?.[0] ?? "");
    const settled = text.slice(0, text.length - this.#held.length);
    return this.#table.restore(settled, startsAsJson(this.#opening));
  }
}
