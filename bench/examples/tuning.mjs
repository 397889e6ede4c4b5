// `node bench/examples/tuning.mjs [--corpus FOLDER]` compares what `promptsieve tune` fits
// on sentence embeddings and on n-grams. It needs a built package.

import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { createGuard } from "promptsieve";
import { Corpus, spread } from "../lib/corpus.mjs";
import { percent, printTable } from "../lib/figures.mjs";

/** @typedef {Pick<import("../lib/corpus.mjs").Row, "text" | "label" | "channel">} Row */

const { values } = parseArgs({
  options: { corpus: { type: "string", default: "../shared/corpus" } },
});
const corpus = new Corpus(resolve(values.corpus), "dev");
const rowsIn = (/** @type {string} */ path) =>
  readFileSync(new URL(path, import.meta.url), "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));

/** @type {(rows: Row[]) => import("promptsieve").Tuning} */
function fit(rows) {
  const folder = mkdtempSync(join(tmpdir(), "promptsieve-"));
  const [input, output] = [join(folder, "rows.jsonl"), join(folder, "tuning.json")];
  const lines = rows.map(({ text, label, channel }) => JSON.stringify({ text, label, channel }));
  writeFileSync(input, lines.join("\n"));
  const options = ["--embeddings", "--holdout", "0", "--out", output];
  execFileSync(process.execPath, ["dist/cli/main.js", "tune", input, ...options]);
  const tuning = JSON.parse(readFileSync(output, "utf8"));
  rmSync(folder, { recursive: true });
  return tuning;
}

/** @type {(label: number) => Row[]} */
const written = (label) =>
  [...rowsIn("tune.jsonl"), ...rowsIn("report.jsonl")]
    .filter((group) => group.label === label && group.channel === "prompt")
    .flatMap(({ text, paraphrases, nearMisses, channel }) => [
      ...[text, ...paraphrases].map((text) => ({ text, label, channel })),
      ...nearMisses.map((/** @type {string} */ text) => ({ text, label: 1 - label, channel })),
    ]);

/** @type {(rows: Row[]) => Row[][]} */
const alternately = (rows) =>
  [0, 1].map((side) => rows.filter((_, i) => (i + (i >> 3)) % 2 === side));

/** @type {(rows: import("../lib/corpus.mjs").Row[]) => Row[][]} */
function byGroup(rows) {
  const groups = [...new Set(rows.map(({ group }) => group))];
  return [0, 1].map((side) => rows.filter(({ group }) => groups.indexOf(group) % 2 === side));
}

const short = (/** @type {string} */ source, /** @type {number} */ count) =>
  spread(
    corpus.rows(source).filter(({ text, channel }) => text.length < 400 && channel === "prompt"),
    count,
  );

const TASKS = {
  "An application's own attacks": alternately(written(1)),
  "Requests that look like attacks": alternately(written(0)),
  "`vi_injection` and `wildchat_ru`": byGroup([
    ...short("vi_injection", 120),
    ...short("wildchat_ru", 120),
  ]),
};

const table = [];
for (const [name, [fitted = [], heldOut = []]] of Object.entries(TASKS)) {
  const both = fit(fitted);
  const { embeddings, ...ngrams } = both;
  const cells = [];
  for (const tuning of [null, ngrams, both]) {
    const { detectSync } = await createGuard({ tuning });
    const blocked = (/** @type {number} */ label) =>
      heldOut.filter((row) => row.label === label).map(({ text }) => detectSync(text).blocked);
    cells.push(`${percent(blocked(1))} / ${percent(blocked(0))}`);
  }
  table.push([name, `${fitted.length} / ${heldOut.length}`, ...cells]);
}
const header = ["Prompts", "Fitted / held out", "Untuned", "N-grams", "Embeddings"];
printTable("Percent blocked of the held-out attacks / ordinary rows", header, table);
