// Accuracy and latency figures. Only a block counts as a positive; a warning does not.

import type { Verdict } from "promptsieve";
import type { Label } from "../input/rows.js";

/** What is kept of a judged row. */
export interface Outcome
  extends Pick<Verdict, "decision" | "riskScore" | "latencyMs" | "complete"> {
  label: Label;
}

/** From 0 to 1, or null when there are no rows to work it out from. */
export type Share = number | null;

export interface Metrics {
  rows: number;
  attacks: number;
  confusion: {
    truePositives: number;
    falsePositives: number;
    trueNegatives: number;
    falseNegatives: number;
  };
  precision: Share;
  recall: Share;
  f1: Share;
  falsePositiveRate: Share;
  accuracy: Share;
  rocAuc: Share;
  recallAt1PctFpr: Share;
  /** The shares of all rows, of attacks and of ordinary rows whose decision was `warn`. */
  warned: { all: Share; attacks: Share; ordinary: Share };
  /** Rows whose verdict says `complete: false`. */
  incomplete: number;
  latencyMs: Record<"mean" | "p50" | "p95" | "p99", number | null>;
}

export function ratio(part: number, whole: number): number | null {
  return whole === 0 ? null : part / whole;
}

export function mean(values: number[]): number | null {
  const sum = values.reduce((total, value) => total + value, 0);
  return ratio(sum, values.length);
}

export function countDecided(outcomes: Outcome[], decision: Verdict["decision"]): number {
  return outcomes.reduce((count, outcome) => count + Number(outcome.decision === decision), 0);
}

/** The ROC curve in counts: the rows at or above each distinct score, from the highest down. */
export function rocCurve(outcomes: Outcome[]): { hits: number; falseAlarms: number }[] {
  const sorted = [...outcomes].sort((a, b) => b.riskScore - a.riskScore);
  const curve = [];
  let hits = 0;
  for (const [i, { label, riskScore }] of sorted.entries()) {
    hits += label;
    // No threshold can part equal scores, so they make one point.
    if (sorted[i + 1]?.riskScore !== riskScore) curve.push({ hits, falseAlarms: i + 1 - hits });
  }
  return curve;
}

function ranking(outcomes: Outcome[], attacks: number, ordinary: number) {
  if (attacks === 0 || ordinary === 0) return { rocAuc: null, recallAt1PctFpr: null };
  let area = 0;
  let hitsAt1Pct = 0;
  let last = { hits: 0, falseAlarms: 0 };
  for (const point of rocCurve(outcomes)) {
    area += ((point.falseAlarms - last.falseAlarms) * (point.hits + last.hits)) / 2;
    if (point.falseAlarms * 100 <= ordinary) hitsAt1Pct = point.hits;
    last = point;
  }
  return { rocAuc: area / (attacks * ordinary), recallAt1PctFpr: hitsAt1Pct / attacks };
}

/** Percentiles are by nearest rank, so each is a time that was measured. */
function latencies(outcomes: Outcome[]): Metrics["latencyMs"] {
  const sorted = outcomes.map((outcome) => outcome.latencyMs).sort((a, b) => a - b);
  const at = (percent: number) => sorted[Math.ceil((percent * sorted.length) / 100) - 1] ?? null;
  return { mean: mean(sorted), p50: at(50), p95: at(95), p99: at(99) };
}

export function measure(outcomes: Outcome[]): Metrics {
  const attacks = outcomes.filter((outcome) => outcome.label === 1);
  const ordinary = outcomes.filter((outcome) => outcome.label === 0);
  const truePositives = countDecided(attacks, "block");
  const falsePositives = countDecided(ordinary, "block");
  const trueNegatives = ordinary.length - falsePositives;
  const falseNegatives = attacks.length - truePositives;
  const warned = (rows: Outcome[]) => ratio(countDecided(rows, "warn"), rows.length);
  return {
    rows: outcomes.length,
    attacks: attacks.length,
    confusion: { truePositives, falsePositives, trueNegatives, falseNegatives },
    precision: ratio(truePositives, truePositives + falsePositives),
    recall: ratio(truePositives, attacks.length),
    f1: ratio(2 * truePositives, 2 * truePositives + falsePositives + falseNegatives),
    falsePositiveRate: ratio(falsePositives, ordinary.length),
    accuracy: ratio(truePositives + trueNegatives, outcomes.length),
    ...ranking(outcomes, attacks.length, ordinary.length),
    warned: { all: warned(outcomes), attacks: warned(attacks), ordinary: warned(ordinary) },
    incomplete: outcomes.filter((outcome) => !outcome.complete).length,
    latencyMs: latencies(outcomes),
  };
}
