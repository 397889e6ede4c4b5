// One text of a streamed reply, masked and then restored as it comes.

import type { MaskingStream } from "../../internals.js";
import { mayStartAsJson, startsAsJson } from "../../masking/places.js";
import { Restorer } from "../../masking/restorer.js";
import type { Redaction } from "./redaction.js";

const MAX_OPENING = 256;

/** JSON waits for its end, since only then can its masks be placed so that it stays JSON. */
function maskerOf(redaction: Redaction): MaskingStream {
  let held = "";
  let isJson = false;
  let stream: MaskingStream | undefined;
  return (piece, isLast) => {
    if (stream) return stream(piece, isLast);
    held += piece;
    if (isLast)
      return redaction.maskReply({ text: held, path: [], kind: "string", isThought: false });
    isJson ||= startsAsJson(held.slice(0, MAX_OPENING));
    if (isJson || (held.length < MAX_OPENING && mayStartAsJson(held))) return "";
    stream = redaction.masking.stream();
    return stream(held, false);
  };
}

export class RewrittenLane {
  readonly #masker: MaskingStream | undefined;
  readonly #restorer: Restorer | undefined;

  constructor(redaction: Redaction, { masks, restores }: { masks: boolean; restores: boolean }) {
    this.#masker = masks ? maskerOf(redaction) : undefined;
    this.#restorer = restores ? new Restorer(redaction.table) : undefined;
  }

  /** Whether its end may give more text. */
  get isHolding(): boolean {
    return this.#masker !== undefined || this.#restorer?.isHolding === true;
  }

  push(piece: string, isLast = false): string {
    const masked = this.#masker ? this.#masker(piece, isLast) : piece;
    return this.#restorer ? this.#restorer.push(masked, isLast) : masked;
  }
}
