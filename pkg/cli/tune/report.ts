// The result of `tune`, and its form for a person to read.

import type { Row } from "../input/rows.js";
import { type Comparison, changesIn, comparisonCells } from "../measure/compare.js";
import { counted, paint, table, visible } from "../terminal.js";

/** What `--json` prints. In each comparison, A is the guard before and B the guard after. */
export interface TuneReport {
  file: string;
  seed: number;
  rows: Record<"read" | "duplicates" | "contradictory" | "fitted" | "heldOut", number>;
  weights: Record<"prompt" | "document", number>;
  /** With --embeddings, whether that fit was kept. */
  embeddings?: boolean;
  heldOut: Comparison | null;
  /** On general rows that come with the package and were not fitted. */
  general: Comparison;
  warnings: string[];
  skippedFiles?: string[];
}

const FEW_ROWS = 100;
/** The share of the general rows of one label whose loss is worth a warning. */
const GENERAL_HARM = 0.05;

function places(rows: Row[]): string {
  const first = rows.slice(0, 3).map(({ file, line }) => `${file}:${line}`);
  return `${first.join(", ")}${rows.length > first.length ? ", ..." : ""}`;
}

const loss = ({ broken, fixed }: Comparison["attacks"]) => broken - fixed;

type Changes = Pick<TuneReport, "heldOut" | "general">;

/** Whether a fit is wrong on fewer of the rows that neither was fitted on. Without any of the user's, it is. */
export function isBetter(fit: Changes, other: Changes): boolean {
  const errors = ({ heldOut, general }: Changes) =>
    [heldOut, general].reduce(
      (sum, one) => sum + (one ? loss(one.attacks) + loss(one.ordinary) : 0),
      0,
    );
  return fit.heldOut === null || errors(fit) < errors(other);
}

export function warningsOn(
  { heldOut, general, weights }: Omit<TuneReport, "warnings">,
  rows: Record<"fitted" | "contradictory" | "beyondReach", Row[]>,
): string[] {
  const { fitted, contradictory, beyondReach } = rows;
  const warnings: [applies: boolean, text: string][] = [
    [
      contradictory.length > 0,
      `Left out, as the same text has both labels: ${places(contradictory)}.`,
    ],
    [
      beyondReach.length > 0,
      `A signature or a custom pattern blocks ${counted(beyondReach.length, "ordinary row")}, which ` +
        `no tuning can change; use an example or the allowlist: ${places(beyondReach)}.`,
    ],
    [
      fitted.every(({ label }) => label === 1),
      "No ordinary row was fitted, so your everyday words may be learned as attacks. Add some.",
    ],
    [
      fitted.every(({ label }) => label === 0),
      "No attack was fitted, so this cannot show whether attacks in your own words still get caught.",
    ],
    [
      weights.prompt + weights.document === 0,
      "The fit found nothing to change, and the tuning is empty.",
    ],
    [
      heldOut === null,
      "No row was held out, so the effect on your text is unmeasured. Groups are held out whole.",
    ],
    [
      heldOut !== null && heldOut.a.rows < FEW_ROWS,
      `With fewer than ${FEW_ROWS} rows held out, the figures are rough.`,
    ],
    [
      heldOut !== null && loss(heldOut.attacks) + loss(heldOut.ordinary) > 0,
      "The tuning is wrong on more held-out rows than the guard was before. Do not use it as it is.",
    ],
    [
      loss(general.attacks) > GENERAL_HARM * general.a.attacks,
      "The tuning lets more general attacks pass. Check your ordinary rows, and add attacks.",
    ],
    [
      loss(general.ordinary) > GENERAL_HARM * (general.a.rows - general.a.attacks),
      "The tuning blocks more general text. Check your attacks, and add ordinary rows.",
    ],
  ];
  return warnings.filter(([applies]) => applies).map(([, text]) => text);
}

export function formatTuneReport(report: TuneReport): string {
  const { file, seed, rows, weights, heldOut, general, warnings } = report;
  const sections = [
    `Read ${counted(rows.read, "row")}: ${rows.fitted} fitted, ${rows.heldOut} held out (seed ${seed}), ` +
      `${rows.duplicates} duplicate and ${rows.contradictory} contradictory.`,
  ];
  if (heldOut) {
    const figures = table(["Your held-out rows", "Before", "After"], comparisonCells(heldOut));
    sections.push([figures, ...changesIn(heldOut, "The tuning")].join("\n"));
  }
  sections.push(table(["General rows", "Before", "After"], comparisonCells(general).slice(0, 2)));
  if (report.embeddings !== undefined) {
    sections.push(
      report.embeddings
        ? "Prompts are tuned on their embeddings."
        : "Embeddings did no better than n-grams here, and were left out.",
    );
  }
  if (warnings.length > 0) {
    sections.push(warnings.map((warning) => paint("yellow", visible(warning))).join("\n"));
  }
  const size = counted(weights.prompt + weights.document, "weight");
  sections.push(
    visible(`Wrote ${size} to ${file}. Load it with --tuning, or the setting "tuning".`),
  );
  return sections.join("\n\n");
}
