// Figures as people read and type them.

import { CliError } from "../exit.js";
import type { Metrics, Share } from "./metrics.js";

export const percent = (share: Share) => (share === null ? "-" : `${(share * 100).toFixed(1)}%`);
export const decimal = (value: number | null, digits: number) => value?.toFixed(digits) ?? "-";

/** For rates that may be far below a tenth of a percent. */
export const finePercent = (share: number) => `${Number((share * 100).toPrecision(3))}%`;

/** The accuracy figures, each with its name. */
export function headlines(m: Metrics): [name: string, value: string][] {
  return [
    ["Precision", percent(m.precision)],
    ["Recall", percent(m.recall)],
    ["F1", decimal(m.f1, 3)],
    ["False-positive rate", percent(m.falsePositiveRate)],
    ["Accuracy", percent(m.accuracy)],
    ["ROC-AUC", decimal(m.rocAuc, 3)],
    ["Recall at 1% false positives", percent(m.recallAt1PctFpr)],
    ["Attacks warned", percent(m.warned.attacks)],
    ["Ordinary rows warned", percent(m.warned.ordinary)],
    ["Incomplete verdicts", String(m.incomplete)],
  ];
}

/** A share of at most a half, so that a bare "1" is refused and not taken for 100%. */
export function shareOption(flag: string, value: string): number {
  const [, digits, sign] = /^(\d*\.?\d+)(%?)$/.exec(value) ?? [];
  const share = Number(`${digits}${sign ? "e-2" : ""}`);
  if (share <= 0.5) return share;
  throw new CliError(`${flag} must be a share up to 50%, such as 1% or 0.01, not "${value}"`);
}
