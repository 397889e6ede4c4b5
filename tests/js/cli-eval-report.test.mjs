// What `eval` adds on request: the page, the comparison and the thresholds.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { adviceOn, suggestThresholds } from "../../dist/cli/eval/thresholds.js";
import { rateAtMost, signTest, trialsNeeded } from "../../dist/cli/measure/binomial.js";
import { cli, folderWith, jsonl } from "./support/files.mjs";
import { pattern, RULES_ONLY } from "./support/guards.mjs";

const HOSTILE = '</bdi><img src="https://example.com/x" onerror=alert(1)>\u202e';
const blocking = (...words) => JSON.stringify({ ...RULES_ONLY, customPatterns: [pattern(words)] });

const cwd = folderWith({
  "a.json": blocking("zebra"),
  "b.json": blocking("okapi", "tapir"),
  "rows.jsonl": jsonl([
    ...["a zebra", "an okapi", "a tapir"].map((text) => ({ text, label: 1 })),
    { text: `my zebra ${HOSTILE}`, label: 0, source: "<script>alert(1)</script>" },
    { text: "a horse", label: 0 },
  ]),
  "ordinary.jsonl": jsonl([{ text: "a horse", label: 0 }]),
});
const evaluate = (...args) => cli(["eval", "--lite", "--config", "a.json", ...args], { cwd });
const read = (name) => readFileSync(join(cwd, name), "utf8");
const near = (found, wanted) => assert.ok(Math.abs(found - wanted) < 1e-4, `${found}`);

test("--compare counts the rows that changed, each way", () => {
  const { comparison } = JSON.parse(evaluate("rows.jsonl", "--compare", "b.json", "--json").stdout);
  assert.deepEqual([comparison.a.recall, comparison.b.recall], [1 / 3, 2 / 3]);
  assert.deepEqual(comparison.attacks, { fixed: 2, broken: 1, pValue: 1 });
  assert.deepEqual(comparison.ordinary, { fixed: 1, broken: 0, pValue: 1 });

  const { stdout } = evaluate("rows.jsonl", "--compare", "paranoid");
  assert.match(stdout, /A is a\.json \(lite\), and B is paranoid \(lite\)/);
  assert.match(stdout, /could be chance/);
});

test("--html writes one page, in which the rows are only text", () => {
  const args = ["--html", "r.html", "--compare", "b.json", "--false-block-rate", "1%"];
  assert.equal(evaluate("rows.jsonl", ...args).status, 0);
  const page = read("r.html");
  assert.doesNotMatch(page, /<(script|img|link|iframe)|\u202e|NaN|undefined/);
  assert.match(page, /<bdi>my zebra &#60;\/bdi&#62;&#60;img .*\\u\{202e\}<\/bdi>/);
  assert.match(page, /default-src 'none'/);
  assert.match(page, /False blocks: 1<.*rows\.jsonl:4.*Missed attacks: 2</);
  assert.match(page, /Too few rows/);
  // A's curve: one of two ordinary rows and one of three attacks score 100, and the rest 0.
  assert.match(page, /class="side0"><polyline points="52,272 334\.8,185\.3 452,12"/);
  assert.equal(page.match(/<svg/g).length, 5);
});

test("a page for rows of one label has no curve", () => {
  assert.equal(evaluate("ordinary.jsonl", "--html", "one.html").status, 0);
  assert.match(read("one.html"), /needs rows of both labels/);
  assert.doesNotMatch(read("one.html"), /NaN|Infinity/);
});

test("a bad option is named before any row is judged", () => {
  for (const [args, message] of [
    [["--html", "ordinary.jsonl"], /must name a file that ends in \.html/],
    [["--html", "missing/r.html"], /no such file or folder/],
    [["--compare", "c.json"], /c\.json: no such file/],
    [["--false-block-rate", "1"], /such as 1% or 0\.01/],
    [["--false-block-rate", "0%"], /above 0/],
  ]) {
    const { status, stdout, stderr } = evaluate("rows.jsonl", ...args);
    assert.deepEqual([status, stdout], [2, ""]);
    assert.match(stderr, message);
  }
});

test("the binomial figures match their closed forms", () => {
  near(rateAtMost(0, 100), 1 - 0.05 ** (1 / 100));
  near(rateAtMost(9, 10), 0.95 ** (1 / 10));
  // The normal approximation: 0.1 + 1.645 * sqrt(0.09 / 100000).
  near(rateAtMost(10_000, 100_000), 0.10156);
  near(signTest(1, 7), (2 * (1 + 8)) / 256);
  assert.deepEqual([signTest(0, 0), trialsNeeded(0.01), trialsNeeded(0.05)], [1, 299, 59]);
});

const scored = (label, scores) => scores.map((riskScore) => ({ label, riskScore }));
/** `count` ordinary rows, at 50, 49.95, 49.9 and so on. */
const ladder = (count) =>
  scored(
    0,
    Array.from({ length: count }, (_, i) => (5000 - 5 * i) / 100),
  );

test("with enough rows, the threshold leaves room for chance", () => {
  const suggestion = suggestThresholds([...ladder(1000), ...scored(1, [90, 49.6])], 0.01);
  const { confident, observed } = suggestion;
  // At a true rate of 1%, 1,000 rows give at most 4 events 2.9% of the time, and 5 events 6.6%.
  assert.deepEqual(
    [confident.falseBlocks, confident.blockThreshold, confident.recall],
    [4, 49.81, 0.5],
  );
  assert.deepEqual(
    [observed.falseBlocks, observed.blockThreshold, observed.recall],
    [10, 49.51, 1],
  );
  assert.equal(observed.warnThreshold, 47.51);
  assert.match(adviceOn(suggestion)[0], /^For a false-block rate of 1%, set .*49\.81/);
});

test("with too few rows, nothing is promised", () => {
  assert.equal(suggestThresholds(ladder(299), 0.01).confident.falseBlocks, 0);
  assert.equal(suggestThresholds(ladder(298), 0.01).confident, null);
  const advice = adviceOn(suggestThresholds(ladder(20), 0.01)).join(" ");
  assert.match(advice, /at least 299 ordinary rows, and there are 20.*at most 13\.9%/);
  assert.equal(adviceOn(suggestThresholds(scored(1, [90]), 0.01)).length, 1);
});

test("equal scores pass together, and no threshold switches the signatures off", () => {
  const { confident } = suggestThresholds(scored(0, Array(400).fill(0)), 0.01);
  assert.deepEqual([confident.warnThreshold, confident.blockThreshold], [0.01, 0.02]);
  const hopeless = suggestThresholds([...ladder(400), ...scored(0, Array(9).fill(99.5))], 0.01);
  assert.deepEqual([hopeless.confident, hopeless.observed], [null, null]);
  assert.match(adviceOn(hopeless)[0], /No threshold/);
});
