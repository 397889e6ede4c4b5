// Thresholds for a wanted false-block rate, with no more certainty than the rows give.

import { SIGNATURE_RISK, THRESHOLDS } from "../../constants.js";
import { rateAtMost, trialsNeeded } from "../measure/binomial.js";
import { finePercent, percent } from "../measure/figures.js";
import { type Outcome, ratio, type Share } from "../measure/metrics.js";
import { counted } from "../terminal.js";

/** A pair of thresholds, and what they do on the rows. */
interface Thresholds {
  warnThreshold: number;
  blockThreshold: number;
  falseBlocks: number;
  /** The true false-block rate is below this with 95% confidence. */
  falseBlockRateAtMost: number;
  recall: Share;
}

export interface Suggestion {
  wantedRate: number;
  ordinaryRows: number;
  /** The fewest ordinary rows that could show the wanted rate. */
  ordinaryRowsNeeded: number;
  /** Holds the rate on new text of the same kind, with 95% confidence. */
  confident: Thresholds | null;
  /** Holds the rate on these rows, and promises nothing of others. */
  observed: Thresholds | null;
}

/** A threshold above it would switch every signature off. */
const HIGHEST_THRESHOLD = SIGNATURE_RISK;
/** Warnings may come this many times as often as false blocks. */
const WARNINGS_PER_BLOCK = 5;
/** The lowest blocking threshold of any preset. */
const LOW_THRESHOLD = Math.min(...Object.values(THRESHOLDS).map(({ block }) => block));

/** Risk scores have two decimals. */
const stepped = (score: number, steps: number) => (Math.round(score * 100) + steps) / 100;

/** The highest count below `limit` for which `holds`, or -1. It holds up to some count, then never. */
function mostThat(holds: (count: number) => boolean, limit: number): number {
  let [low, high] = [-1, limit];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (holds(middle)) low = middle;
    else high = middle;
  }
  return low;
}

export function suggestThresholds(outcomes: Outcome[], wantedRate: number): Suggestion {
  const scoresOf = (label: number) =>
    outcomes.filter((outcome) => outcome.label === label).map(({ riskScore }) => riskScore);
  const attacks = scoresOf(1);
  const ordinary = scoresOf(0).sort((a, b) => b - a);
  const rows = ordinary.length;

  /** `rateOf` is the rate that a count of false blocks stands for. */
  function thresholds(rateOf: (count: number) => number): Thresholds | null {
    const highestPassed = (rate: number) => ordinary[mostThat((n) => rateOf(n) <= rate, rows)];
    const passed = highestPassed(wantedRate);
    if (passed === undefined || passed >= HIGHEST_THRESHOLD) return null;
    // A text in doubt is given the warning threshold as its risk, so the two must differ.
    const unwarned = highestPassed(Math.min(WARNINGS_PER_BLOCK * wantedRate, 0.5)) ?? passed;
    const warnThreshold = Math.min(stepped(unwarned, 1), Math.max(passed, 0.01));
    const blockThreshold = stepped(Math.max(passed, warnThreshold), 1);
    const blocked = (scores: number[]) => scores.filter((score) => score >= blockThreshold).length;
    return {
      warnThreshold,
      blockThreshold,
      falseBlocks: blocked(ordinary),
      falseBlockRateAtMost: rateAtMost(blocked(ordinary), rows),
      recall: ratio(blocked(attacks), attacks.length),
    };
  }
  return {
    wantedRate,
    ordinaryRows: rows,
    ordinaryRowsNeeded: trialsNeeded(wantedRate),
    confident: thresholds((count) => rateAtMost(count, rows)),
    observed: thresholds((count) => count / rows),
  };
}

/** The suggestion in sentences. */
export function adviceOn(suggestion: Suggestion): string[] {
  const { ordinaryRows, ordinaryRowsNeeded, confident, observed } = suggestion;
  const wanted = `a false-block rate of ${finePercent(suggestion.wantedRate)}`;
  const rows = counted(ordinaryRows, "ordinary row");
  const advice = [];
  if (ordinaryRows < ordinaryRowsNeeded) {
    advice.push(
      `Too few rows to promise ${wanted}: that takes at least ${ordinaryRowsNeeded} ordinary rows, and there are ${ordinaryRows}.`,
    );
  }
  if (ordinaryRows > 0 && !confident && (!observed || ordinaryRows >= ordinaryRowsNeeded)) {
    advice.push(
      `No threshold can promise ${wanted}: too many ordinary rows score as high as a signature.`,
      "List them with --errors, then check their labels, use the allowlist, or tune.",
    );
  }
  const chosen = confident ?? observed;
  if (!chosen) return advice;

  const { warnThreshold, blockThreshold, falseBlocks, falseBlockRateAtMost, recall } = chosen;
  const settings = `{ "warnThreshold": ${warnThreshold}, "blockThreshold": ${blockThreshold} }`;
  const caught = recall === null ? "" : ` and ${percent(recall)} of the attacks`;
  advice.push(
    `${confident ? `For ${wanted}, set` : "What fits these rows alone is"} ${settings}.`,
    `That blocks ${falseBlocks} of the ${rows}${caught}.`,
    `On new text of the same kind, the rate is at most ${finePercent(falseBlockRateAtMost)}, with 95% confidence.`,
  );
  if (blockThreshold < LOW_THRESHOLD) {
    advice.push("That is stricter than any preset: expect false blocks on text unlike these rows.");
  }
  return advice;
}
