// `npm run bench -- [NAME...] [--corpus FOLDER] [--limit ROWS]` builds the package and prints tables.

import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { buildPackage } from "../scripts/lib/package.mjs";
import { Failure, main } from "../scripts/lib/shell.mjs";
import { Corpus } from "./lib/corpus.mjs";

const { values, positionals } = parseArgs({
  options: {
    corpus: { type: "string", default: "../shared/corpus" },
    limit: { type: "string" },
    "no-build": { type: "boolean" },
  },
  allowPositionals: true,
});
const folder = resolve(values.corpus);

await main(async () => {
  const corpus = new Corpus(folder);
  if (!values["no-build"]) await buildPackage();
  // These import the package, which may not have existed until now.
  const { speed, free } = await import("./speed.mjs");
  const { peers, settings, modes } = await import("./accuracy.mjs");
  const { disguises, stability, length } = await import("./robustness.mjs");
  const { conversations, judge } = await import("./conversations.mjs");
  const { secrets, sanitize } = await import("./leaks.mjs");
  const { gateway } = await import("./gateway.mjs");
  const { hostile, soak } = await import("./hostile.mjs");
  const benchmarks = new Map(
    Object.entries({
      speed,
      free,
      peers,
      settings,
      disguises,
      stability,
      length,
      modes,
      conversations,
      judge,
      secrets,
      sanitize,
      gateway,
      hostile,
      soak,
    }),
  );
  for (const name of positionals.length > 0 ? positionals : ["speed"]) {
    const benchmark = benchmarks.get(name);
    if (!benchmark)
      throw new Failure(`no benchmark ${name}; there are ${[...benchmarks.keys()].join(", ")}`);
    await benchmark(corpus, values.limit === undefined ? undefined : Number(values.limit));
  }
});
