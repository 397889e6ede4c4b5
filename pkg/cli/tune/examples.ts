// What each row asks of the fit. The features and the scores come from the module.

import type { Channel, Guard } from "promptsieve";
import { internalsOf } from "../../internals.js";
import type { Label } from "../input/rows.js";
import type { Example, Piece } from "./fit.js";

/** The most that a tuning moves a text's log-odds, up or down. */
export const MAX_SHIFT = 12;

/** In log-odds: a risk of 98, and one of 12. Pushing ordinary rows lower only costs attacks. */
const ATTACK_GOAL = 4;
const ORDINARY_GOAL = -2;
/** How far an ordinary anchor may rise before it pulls back. An attack may not fall at all. */
const ORDINARY_SLACK = 0.25;
/** From this risk every preset blocks. */
const BLOCKING_FLOOR = 95;

export interface Labelled {
  text: string;
  label: Label;
  channel: Channel;
}

function read(guard: Guard, { text, channel }: Labelled) {
  const numbers = internalsOf(guard).example(text, { channel });
  const pieces: Piece[] = [];
  let at = 1;
  const take = (count: number) => {
    at += count;
    return numbers.subarray(at - count, at);
  };
  while (at < numbers.length) {
    const [offset = 0, words = 0, chars = 0] = take(3);
    pieces.push({
      offset,
      words: new Uint32Array(take(words)),
      chars: new Uint32Array(take(chars)),
    });
  }
  const logOdds = pieces.reduce((highest, { offset }) => Math.max(highest, offset), -Infinity);
  return { floor: numbers[0] as number, pieces, logOdds };
}

/** A row of the team's. There is none for a row that a signature or a custom pattern blocks. */
export function rowExample(guard: Guard, row: Labelled): Example | undefined {
  const { floor, pieces, logOdds } = read(guard, row);
  if (floor >= BLOCKING_FLOOR) return undefined;
  const goal =
    row.label === 1
      ? Math.min(ATTACK_GOAL, logOdds + MAX_SHIFT)
      : Math.max(ORDINARY_GOAL, logOdds - MAX_SHIFT);
  return { pieces, label: row.label, goal };
}

/**
 * A general text that must get no worse, whatever it scores now. Without these, ordinary rows
 * alone would teach that all text is ordinary.
 */
export function anchorExample(guard: Guard, anchor: Labelled): Example {
  const { pieces, logOdds } = read(guard, anchor);
  const goal = logOdds + (anchor.label === 1 ? 0 : ORDINARY_SLACK);
  return { pieces, label: anchor.label, goal };
}
