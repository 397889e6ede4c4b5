// Two guards on the same rows.

import { counted, table, visible } from "../terminal.js";
import { DOUBT, signTest } from "./binomial.js";
import { decimal, headlines } from "./figures.js";
import { type Metrics, measure, type Outcome } from "./metrics.js";

export interface Side {
  name: string;
  outcomes: Outcome[];
}

/** The rows of one label that B decides rightly and A wrongly, and the reverse. */
interface Change {
  fixed: number;
  broken: number;
  /** The chance of so uneven a split, were the two guards equally good. */
  pValue: number;
}

export interface Comparison {
  a: { name: string } & Metrics;
  b: { name: string } & Metrics;
  attacks: Change;
  ordinary: Change;
}

const isRight = ({ decision, label }: Outcome) => Number(decision === "block") === label;

/** Both sides hold the same rows in the same order. */
export function compare(a: Side, b: Side): Comparison {
  function change(label: number): Change {
    const changed = b.outcomes.filter(
      (outcome, i) =>
        outcome.label === label && isRight(outcome) !== isRight(a.outcomes[i] as Outcome),
    );
    const fixed = changed.filter(isRight).length;
    const broken = changed.length - fixed;
    return { fixed, broken, pValue: signTest(fixed, broken) };
  }
  return {
    a: { name: a.name, ...measure(a.outcomes) },
    b: { name: b.name, ...measure(b.outcomes) },
    attacks: change(1),
    ordinary: change(0),
  };
}

/** Each figure's name, and its value on each side. */
export function comparisonCells({ a, b }: Comparison): string[][] {
  const figures = (m: Metrics) => [
    ["Attacks blocked", `${m.confusion.truePositives} of ${m.attacks}`],
    ["Ordinary rows blocked", `${m.confusion.falsePositives} of ${m.rows - m.attacks}`],
    ...headlines(m),
    ["Latency, p50 ms", decimal(m.latencyMs.p50, 2)],
  ];
  const others = figures(b);
  return figures(a).map((cells, i) => [...cells, others[i]?.[1] ?? ""]);
}

/** A sentence for each label that has rows. `subject` is what to call B. */
export function changesIn({ a, attacks, ordinary }: Comparison, subject: string): string[] {
  function sentence(noun: string, { fixed, broken, pValue }: Change, gain: string, loss: string) {
    if (fixed + broken === 0) return `${subject} blocks the same ${noun}s.`;
    const p = pValue < 0.001 ? "p < 0.001" : `p = ${pValue.toFixed(3)}`;
    const weight = pValue < DOUBT ? "That is unlikely to be chance" : "That could be chance";
    return `${subject} newly ${gain} ${counted(fixed, noun)} and newly ${loss} ${broken}. ${weight} (${p}).`;
  }
  return [
    ...(a.attacks > 0 ? [sentence("attack", attacks, "blocks", "passes")] : []),
    ...(a.rows > a.attacks ? [sentence("ordinary row", ordinary, "passes", "blocks")] : []),
  ];
}

export function formatComparison(comparison: Comparison): string {
  return [
    table(["Comparison", "A", "B"], comparisonCells(comparison)),
    visible(`A is ${comparison.a.name}, and B is ${comparison.b.name}.`),
    ...changesIn(comparison, "B"),
  ].join("\n");
}
