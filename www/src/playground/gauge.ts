// The risk as an arc of sieve holes, each in the colour of the decision that its score would get.

import type { GuardConfig } from "promptsieve";
import { THRESHOLDS } from "../../../pkg/constants.js";
import { byId, el, fill, withShare } from "../shared/dom.js";
import { risk } from "../shared/format.js";

export type Preset = NonNullable<GuardConfig["preset"]>;

const POINTS_PER_HOLE = 5;

export function showGauge(preset: Preset, score?: number): void {
  const { warn, block } = THRESHOLDS[preset];
  const holes = Array.from({ length: 100 / POINTS_PER_HOLE + 1 }, (_, i) => {
    const at = i * POINTS_PER_HOLE;
    const tone = at >= block ? "block" : at >= warn ? "warn" : "allow";
    const reached = score !== undefined && at <= score;
    return withShare(el("span", `hole ${tone}${reached ? " reached" : ""}`), at / 100);
  });
  const figure = score === undefined ? "–" : risk(score);
  const gauge = byId("gauge");
  fill(gauge, ...holes, el("span", "gauge-figure", figure), el("span", "label", "risk"));
  gauge.ariaLabel = score === undefined ? "No risk score" : `Risk ${figure} of 100`;
  byId("thresholds").textContent = `Warns from ${warn}, blocks from ${block}`;
}
