// A paused check keeps its text in the module, whose memory never shrinks. So long checks that are
// started together go in a few at a time.

import { pause, SLICE } from "../pacer.js";

const MAX_PAUSED_LENGTH = 4_000_000;

/** The length of the checks that are still reading. */
let pausedLength = 0;
let resumptions = 0;

export const mustWait = (length: number) => length > SLICE && pausedLength > MAX_PAUSED_LENGTH;

/**
 * Polls, because a Worker's requests may not share a promise. Gives `false` when no check went on
 * meanwhile, as after a runtime has dropped their requests, so that nobody waits for ever.
 */
export async function othersWentOn(): Promise<boolean> {
  const before = resumptions;
  await pause();
  return resumptions !== before;
}

/** The pause of a check that holds so long a text. */
export async function pauseHolding(length: number): Promise<void> {
  pausedLength += length;
  await pause();
  pausedLength -= length;
  resumptions++;
}
