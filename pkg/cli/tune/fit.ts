// Fits sparse changes to the n-gram weights: a linear SVM over the shipped scores, by dual
// coordinate descent. A row that is already right by a margin changes nothing.

import type { Tuning } from "promptsieve";
import type { Label } from "../input/rows.js";

/** A stretch of text that the logistic model scores at once. */
export interface Piece {
  /** Its log-odds without a tuning. A text's are those of its highest piece. */
  offset: number;
  words: Uint32Array;
  chars: Uint32Array;
}

/** A text whose log-odds should be at least `goal` if it is an attack, and otherwise at most. */
export interface Example {
  pieces: Piece[];
  label: Label;
  goal: number;
}

const BUCKETS = 1 << 18;
/** The most that one piece may shift itself by, so that a wrong label does little harm. */
const MOST_PULL = 8;
const EPOCHS = 25;
/** These two keep a file to a few hundred kilobytes. */
const MOST_WEIGHTS = 20_000;
const WEIGHT_STEP = 0.001;

const scaleOf = (buckets: Uint32Array) => 1 / Math.sqrt(buckets.length || 1);

/** `Ngrams::score` in src/linear/ngrams.rs, added to the offset. */
function logOdds(weights: Float64Array, { offset, words, chars }: Piece): number {
  let total = offset;
  for (const buckets of [words, chars]) {
    let sum = 0;
    for (const bucket of buckets) sum += weights[bucket] as number;
    total += sum * scaleOf(buckets);
  }
  return total;
}

/** Changes the piece's log-odds by `shift`, with the least change to the weights. */
function move(weights: Float64Array, { words, chars }: Piece, shift: number): void {
  if (shift === 0) return;
  for (const buckets of [words, chars]) {
    const step = (shift / 2) * scaleOf(buckets);
    for (const bucket of buckets) (weights[bucket] as number) += step;
  }
}

const clamp = (pull: number) => Math.min(Math.max(pull, 0), MOST_PULL);

/** Every piece of an ordinary text must come down to the goal. */
function lowering(weights: Float64Array, { pieces, goal }: Example): () => void {
  const pulls = pieces.map(() => 0);
  return () => {
    for (const [i, piece] of pieces.entries()) {
      const before = pulls[i] as number;
      const after = clamp(before + logOdds(weights, piece) - goal);
      move(weights, piece, before - after);
      pulls[i] = after;
    }
  };
}

/** One piece of an attack must come up to the goal: the rest may be an honest document. */
function raising(weights: Float64Array, { pieces, goal }: Example): () => void {
  let chosen: { piece: Piece; raised: number } | undefined;
  return () => {
    // Its own change is taken back first, so that the other rows decide which piece it is.
    if (chosen) move(weights, chosen.piece, -chosen.raised);
    const scores = pieces.map((piece) => logOdds(weights, piece));
    const highest = scores.reduce((a, b) => Math.max(a, b));
    const piece = pieces[scores.indexOf(highest)] as Piece;
    chosen = { piece, raised: clamp(goal - highest) };
    move(weights, piece, chosen.raised);
  };
}

/** Fisher and Yates's shuffle, with a xorshift generator. */
function shuffler(seed: number): (items: unknown[]) => void {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  return (items) => {
    for (let i = items.length - 1; i > 0; i--) {
      state ^= state << 13;
      state ^= state >>> 17;
      state ^= state << 5;
      const j = (state >>> 0) % (i + 1);
      [items[i], items[j]] = [items[j], items[i]];
    }
  };
}

function largest(weights: Float64Array): Tuning["prompt"] {
  const size = (bucket: number) => Math.abs(weights[bucket] as number);
  const buckets = [...weights.keys()]
    .filter((bucket) => size(bucket) >= 5 * WEIGHT_STEP)
    .sort((a, b) => size(b) - size(a))
    .slice(0, MOST_WEIGHTS)
    .sort((a, b) => a - b);
  const rounded = (weight: number) => Math.round(weight / WEIGHT_STEP) / (1 / WEIGHT_STEP);
  return { buckets, weights: buckets.map((bucket) => rounded(weights[bucket] as number)) };
}

/** The smallest changes, in the L2 sense, that bring one channel's examples to their goals. */
export function fit(examples: Example[], seed: number): Tuning["prompt"] {
  const weights = new Float64Array(BUCKETS);
  const steps = examples
    .filter(({ pieces }) => pieces.length > 0)
    .map((example) => (example.label === 1 ? raising : lowering)(weights, example));
  const shuffle = shuffler(seed);
  for (let epoch = 0; epoch < EPOCHS; epoch++) {
    shuffle(steps);
    for (const step of steps) step();
  }
  return largest(weights);
}
