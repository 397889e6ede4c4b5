// `npm run check:corpus -- FOLDER [--record] [--split NAME] [--limit ROWS]` fails when a suite or a
// padding figure slips from bench/recorded.json, or a size or the memory passes its limit.
// `--record` rewrites that file, which also says what sample later checks take.

import { readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { Failure, main } from "../scripts/lib/shell.mjs";
import { Corpus, decisionFigure } from "./lib/corpus.mjs";
import { printTable } from "./lib/figures.mjs";
import { footprint } from "./lib/footprint.mjs";
import { decider, scanner } from "./lib/guards.mjs";
import { limitOption, SAMPLE_OPTIONS } from "./lib/options.mjs";
import { paddingFigures } from "./lib/paddings.mjs";

/** @typedef {import("./lib/guards.mjs").Variant} Variant */
/** @typedef {{ split: string, limit: string }} Sample */
/** @typedef {{ sample?: Sample } & Record<Variant, Record<string, number>>} Recorded */

const RECORD = "bench/recorded.json";
/** Rows of each source. This many take a few minutes. */
const DEFAULT_SAMPLE = { split: "test", limit: "150" };
const PADDED_ATTACKS = 100;
// The points by which a figure may slip. One padded attack is a whole point.
const SUITE_SLACK = 1;
const PADDING_SLACK = 3;

const { values, positionals } = parseArgs({
  options: { ...SAMPLE_OPTIONS, record: { type: "boolean" } },
  allowPositionals: true,
});
const folder = resolve(positionals[0] ?? ".");

const rounded = (/** @type {number} */ figure) => Number(figure.toFixed(1));

/** @type {(corpus: Corpus, variant: Variant, limit?: number) => Promise<{ name: string, isOfAttacks: boolean, slack: number, blocked: number, warned?: number }[]>} */
async function figuresOf(corpus, variant, limit = Infinity) {
  const decide = await decider(variant);
  const suites = Object.entries(corpus.suites).map(([name, { label }]) => {
    const rows = corpus.suite(name, limit);
    const blocked = rounded(decisionFigure(rows, decide, "block"));
    const warned = rounded(decisionFigure(rows, decide, "warn"));
    return { name, isOfAttacks: label === 1, slack: SUITE_SLACK, blocked, warned };
  });
  const paddings = paddingFigures(corpus, await scanner(variant), Math.min(limit, PADDED_ATTACKS));
  return [
    ...suites,
    ...paddings.map(({ name, percent }) => ({
      name,
      isOfAttacks: true,
      slack: PADDING_SLACK,
      blocked: rounded(percent),
    })),
  ];
}

await main(async () => {
  /** @type {Recorded} */
  const recorded = JSON.parse(readFileSync(RECORD, "utf8"));
  const usual = recorded.sample ?? DEFAULT_SAMPLE;
  const sample = { split: values.split ?? usual.split, limit: values.limit ?? usual.limit };
  const isComparing =
    !values.record && sample.split === usual.split && sample.limit === usual.limit;
  const limit = limitOption(sample.limit);
  const corpus = new Corpus(folder, sample.split);
  const failures = footprint(corpus)
    .filter(({ bytes, limit }) => !(bytes <= limit))
    .map(({ name, bytes, limit }) => `${name}: ${bytes} bytes, over ${limit}`);

  /** @type {Recorded} */
  const measured = { sample, full: {}, lite: {} };
  const lines = [];
  for (const variant of /** @type {const} */ (["full", "lite"])) {
    for (const { name, isOfAttacks, slack, blocked, warned } of await figuresOf(
      corpus,
      variant,
      limit,
    )) {
      measured[variant][name] = blocked;
      const before = recorded[variant][name] ?? Number.NaN;
      const slip = rounded(isOfAttacks ? before - blocked : blocked - before);
      // A figure that is missing, on either side, fails too.
      if (isComparing && !(slip <= slack)) {
        failures.push(`${variant} ${name}: ${blocked}, recorded ${before}`);
      }
      lines.push([variant, name, blocked, warned ?? "", isComparing ? before : ""]);
    }
  }
  printTable(
    `Percent of each suite, and of padded attacks (split ${sample.split}, limit ${sample.limit})`,
    ["Module", "Suite or padding", "Blocked", "Warned", "Recorded"],
    lines,
  );
  if (values.record) writeFileSync(RECORD, `${JSON.stringify(measured, null, 2)}\n`);
  else if (!isComparing)
    console.log("\nThis is not the recorded sample, so no figure was compared.");
  if (failures.length > 0) throw new Failure(failures.join("\n"));
});
