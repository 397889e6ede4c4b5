// `npm run bench -- [NAME...] [--corpus FOLDER] [--split NAME] [--limit ROWS] [--no-build]
// [--baseline CHECKOUT]` builds the package and prints tables.

import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { buildPackage } from "../scripts/lib/package.mjs";
import { Failure, main } from "../scripts/lib/shell.mjs";
import { Corpus } from "./lib/corpus.mjs";
import { limitOption, SAMPLE_OPTIONS } from "./lib/options.mjs";

/** What runs when none is named. */
const HEADLINES = [
  "peers",
  "accuracy",
  "presets",
  "padding",
  "megabyte",
  "encodings",
  "llmail",
  "speed",
  "stages",
  "startup",
  "images",
];

const { values, positionals } = parseArgs({
  options: {
    ...SAMPLE_OPTIONS,
    corpus: { type: "string", default: "../shared/corpus" },
    baseline: { type: "string" },
    "no-build": { type: "boolean" },
  },
  allowPositionals: true,
});
const folder = resolve(values.corpus);

/** @typedef {(corpus: Corpus, limit?: number, options?: typeof values) => unknown} Benchmark */

/**
 * These import the package, which may not exist until it is built.
 * @returns {Promise<Map<string, Benchmark>>}
 */
async function loadBenchmarks() {
  return new Map(
    Object.entries({
      ...(await import("./accuracy.mjs")),
      ...(await import("./padding.mjs")),
      ...(await import("./robustness.mjs")),
      ...(await import("./speed.mjs")),
      ...(await import("./startup.mjs")),
      ...(await import("./conversations.mjs")),
      ...(await import("./leaks.mjs")),
      ...(await import("./gateway.mjs")),
      ...(await import("./serve.mjs")),
      ...(await import("./hostile.mjs")),
      ...(await import("./coding-agents.mjs")),
      toxicity: (await import("./toxicity.mjs")).toxicity,
    }),
  );
}

await main(async () => {
  const corpus = new Corpus(folder, values.split);
  const limit = limitOption(values.limit);
  if (!values["no-build"]) await buildPackage();
  const benchmarks = await loadBenchmarks();
  const chosen = (positionals.length > 0 ? positionals : HEADLINES).map((name) => {
    const benchmark = benchmarks.get(name);
    if (benchmark) return benchmark;
    throw new Failure(`no benchmark ${name}; there are ${[...benchmarks.keys()].join(", ")}`);
  });
  console.log(`Split: ${corpus.split}`);
  for (const benchmark of chosen) await benchmark(corpus, limit, values);
});
