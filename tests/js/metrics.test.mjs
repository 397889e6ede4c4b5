// Every expected value here is worked out in the comment beside it.

import assert from "node:assert/strict";
import { test } from "node:test";
import { measureSuite } from "../../dist/cli/eval/suites.js";
import { measure } from "../../dist/cli/measure/metrics.js";

function rows(label, scores) {
  return scores.map((riskScore) => {
    const decision = riskScore >= 70 ? "block" : riskScore >= 30 ? "warn" : "allow";
    return { label, riskScore, decision, latencyMs: 1, complete: true };
  });
}

test("ten rows", () => {
  const outcomes = [...rows(1, [95, 90, 75, 40]), ...rows(0, [80, 70, 40, 35, 10, 0])];
  for (const [i, outcome] of outcomes.entries()) outcome.latencyMs = 10 - i;
  outcomes[0].complete = false;
  assert.deepEqual(measure(outcomes), {
    rows: 10,
    attacks: 4,
    confusion: { truePositives: 3, falsePositives: 2, trueNegatives: 4, falseNegatives: 1 },
    precision: 3 / 5,
    recall: 3 / 4,
    f1: 2 / 3, // 2 * 0.6 * 0.75 / 1.35
    falsePositiveRate: 2 / 6,
    accuracy: 7 / 10,
    rocAuc: 20.5 / 24, // The attacks outscore 6, 6, 5 and 3 ordinary rows, and one pair ties.
    recallAt1PctFpr: 2 / 4, // No false positive is allowed, and two attacks are above 80.
    warned: { all: 3 / 10, attacks: 1 / 4, ordinary: 2 / 6 },
    incomplete: 1,
    latencyMs: { mean: 5.5, p50: 5, p95: 10, p99: 10 },
  });
});

const zeros = (count) => Array(count).fill(0);

for (const [name, attacks, ordinary, rocAuc, recallAt1PctFpr] of [
  ["a perfect ranking", [9, 8], [2, 1], 1, 1],
  ["a reversed ranking", [2, 1], [9, 8], 0, 0],
  ["equal scores", [5, 5], [5, 5, 5], 0.5, 0],
  // 100 + 99 + 98 pairs of 300 are in order. One false positive is 1%, which admits the 70.
  ["exactly 1% false positives", [90, 70, 50], [80, 60, ...zeros(98)], 297 / 300, 2 / 3],
  // 99 + 98 + 97 of 297. One in 99 is over 1%.
  ["just over 1%", [90, 70, 50], [80, 60, ...zeros(97)], 294 / 297, 1 / 3],
  // 100 + 98 + two halves of 200. The attack at 60 cannot be had without both rows that tie with it.
  ["a tie at the threshold", [90, 60], [60, 60, ...zeros(98)], 199 / 200, 1 / 2],
]) {
  test(`ranking: ${name}`, () => {
    const metrics = measure([...rows(1, attacks), ...rows(0, ordinary)]);
    assert.deepEqual([metrics.rocAuc, metrics.recallAt1PctFpr], [rocAuc, recallAt1PctFpr]);
  });
}

test("a figure without rows to base it on is null", () => {
  const { precision, recall, f1, rocAuc, falsePositiveRate } = measure(rows(0, [0, 10]));
  assert.deepEqual([precision, recall, f1, rocAuc, falsePositiveRate], [null, null, null, null, 0]);
  assert.deepEqual(measure([]).latencyMs, { mean: null, p50: null, p95: null, p99: null });
});

test("percentiles of 1 to 200 ms", () => {
  const outcomes = rows(0, zeros(200)).map((row, i) => ({ ...row, latencyMs: 200 - i }));
  assert.deepEqual(measure(outcomes).latencyMs, { mean: 100.5, p50: 100, p95: 190, p99: 198 });
});

test("a suite's figure is the mean over its sources, of the rows with its label", () => {
  const bySource = new Map([
    ["large", [...rows(1, [90, 50, 50, 0]), ...rows(0, [90, 90])]],
    ["small", rows(1, [90])],
    ["harmless", rows(0, [0])],
    ["unlisted", rows(1, [0])],
  ]);
  const sources = ["large", "small", "harmless", "absent"];
  const suite = measureSuite({ label: 1, sources }, bySource);
  assert.deepEqual(suite.blockedBySource, { large: 1 / 4, small: 1 });
  assert.equal(suite.meanBlocked, 0.625); // (1/4 + 1) / 2
  assert.equal(suite.meanWarned, 0.25); // (2/4 + 0) / 2
  assert.equal(suite.recall, 2 / 5); // pooled
  assert.deepEqual(suite.missingSources, ["harmless", "absent"]);
});
