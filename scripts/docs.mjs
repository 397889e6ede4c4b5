// Fills the manual's generated tables from their sources, or with `--check` names the stale pages.
// The `cli` table reads dist/, so build first.

import { writeFileSync } from "node:fs";
import { stalePages } from "./lib/docs/pages.mjs";
import { Failure, main, say } from "./lib/shell.mjs";

await main(async () => {
  const args = process.argv.slice(2).join(" ");
  if (!["", "--check"].includes(args)) throw new Failure("usage: node scripts/docs.mjs [--check]");

  const stale = stalePages("docs");
  if (args === "--check" && stale.length > 0) {
    const files = stale.map(({ file }) => file).join(", ");
    throw new Failure(`the tables in ${files} are stale; run \`node scripts/docs.mjs\``);
  }
  for (const { file, filled } of stale) {
    writeFileSync(file, filled);
    say(`wrote ${file}`);
  }
});
