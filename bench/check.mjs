// `npm run check:corpus -- FOLDER [--record]` fails when a suite slips by more than a point from
// bench/recorded.json, or a size or the memory passes its limit. `--record` rewrites that file.

import { readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { Failure, main } from "../scripts/lib/shell.mjs";
import { Corpus, suiteFigure } from "./lib/corpus.mjs";
import { printTable } from "./lib/figures.mjs";
import { footprint } from "./lib/footprint.mjs";
import { scanner } from "./lib/guards.mjs";

const RECORD = "bench/recorded.json";
const folder = resolve(process.argv[2] ?? ".");

await main(async () => {
  const corpus = new Corpus(folder);
  const failures = footprint(corpus)
    .filter(({ bytes, limit }) => !(bytes <= limit))
    .map(({ name, bytes, limit }) => `${name}: ${bytes} bytes, over ${limit}`);

  const isRecording = process.argv.includes("--record");
  /** @type {Record<string, Record<string, number>>} */
  const recorded = isRecording ? {} : JSON.parse(readFileSync(RECORD, "utf8"));
  const lines = [];
  for (const variant of /** @type {const} */ (["full", "lite"])) {
    const scan = await scanner(variant);
    for (const [name, { label }] of Object.entries(corpus.suites)) {
      const rows = corpus.suite(name);
      const decisions = rows.map((row) => scan(row).decision);
      const share = (/** @type {string} */ kind) =>
        Number(
          suiteFigure(
            rows,
            decisions.map((decision) => decision === kind),
          ).toFixed(1),
        );
      if (isRecording) recorded[variant] = { ...recorded[variant], [name]: share("block") };
      const before = recorded[variant]?.[name] ?? Number.NaN;
      const slip = label === 1 ? before - share("block") : share("block") - before;
      if (!(slip <= 1)) failures.push(`${variant} ${name}: ${share("block")}, recorded ${before}`);
      lines.push([variant, name, share("block"), share("warn"), before]);
    }
  }
  printTable("Percent of each suite", ["Module", "Suite", "Blocked", "Warned", "Recorded"], lines);
  if (isRecording) writeFileSync(RECORD, `${JSON.stringify(recorded, null, 2)}\n`);
  if (failures.length > 0) throw new Failure(failures.join("\n"));
});
