// Compares one exported classifier with PyTorch's answers, and measures it.
// `python -m train.check_classifiers` fills the folder and runs this.

import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { createGuard } from "promptsieve";
import { median, ms, printTable, time } from "./lib/figures.mjs";

/** @typedef {{ text: string, probabilities?: Record<string, number>, entities?: string[][] }} Row */

const TOLERANCE = 1e-4;
const SENTENCE = "The committee met on Monday and approved more benches for the park. ";

const folder = process.argv[2];
if (!folder) throw new Error("usage: node bench/classifiers.mjs FOLDER");
/** @type {(name: string) => Buffer} */
const file = (name) => readFileSync(join(folder, name));
/** @type {Row[]} */
const rows = String(file("pytorch.jsonl"))
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line));
const model = {
  onnx: file("model.onnx"),
  tokenizer: file("tokenizer.json"),
  ...JSON.parse(String(file("labels.json"))),
};
const name = rows[0]?.entities ? "pii" : "own";

const guard = await createGuard({ layers: { ml: false }, performance: { cacheEnabled: false } });
const residentBefore = process.memoryUsage.rss();
const loadMs = time(() => guard.updateConfig({ detectors: [{ name, model }] }));

/** @type {number[]} */
const differences = [];
let wrongTexts = 0;
for (const { text, probabilities = {}, entities } of rows) {
  const { layerResults, signals } = guard.detectSync(text);
  if (layerResults[name]?.error) throw new Error(layerResults[name].error);
  const ours = /** @type {Row["probabilities"]} */ (layerResults[name]?.evidence?.probabilities);
  for (const [label, theirs] of Object.entries(probabilities)) {
    differences.push(Math.abs((ours?.[label] ?? Number.NaN) - theirs));
  }
  const found = signals
    .filter(({ id }) => id.startsWith("PII-"))
    .map(({ id, matchSpan }) => [
      id.slice("PII-".length),
      text.slice(matchSpan?.start, matchSpan?.end),
    ]);
  if (entities && JSON.stringify(found) !== JSON.stringify(entities)) {
    wrongTexts++;
    console.error({ text, found, entities });
  }
}

/** @type {(text: string) => string} */
const speed = (text) => ms(median([0, 1, 2].map(() => time(() => guard.detectSync(text)))));
/** @type {(bytes: number) => string} */
const megabytes = (bytes) => `${Math.round(bytes / 1e6)} MB`;
const largest = Math.max(0, ...differences);
printTable(
  basename(folder),
  ["Measure", "Value"],
  [
    name === "pii"
      ? [
          "Texts whose entities differ",
          `${wrongTexts} of ${rows.length}, with ${rows.flatMap((row) => row.entities).length} entities`,
        ]
      : ["Largest difference in a probability", largest.toExponential(1)],
    ["model.onnx", megabytes(model.onnx.length)],
    ["Loading", ms(loadMs)],
    ["One sentence", speed(SENTENCE)],
    ["19 sentences, about one full pass", speed(SENTENCE.repeat(19))],
    ["Resident memory added", megabytes(process.memoryUsage.rss() - residentBefore)],
  ],
);
process.exitCode = largest < TOLERANCE && wrongTexts === 0 ? 0 : 1;
