// Compares the public API with tests/fixtures/api.txt, or with `--record` rewrites that file.
// It reads dist/, so build first.

import { readFileSync, writeFileSync } from "node:fs";
import { Failure, main, say } from "./lib/shell.mjs";
import { cliSurface } from "./lib/surface/cli.mjs";
import { packageSurface } from "./lib/surface/package.mjs";
import { rustSurface } from "./lib/surface/rust.mjs";
import { workerSurface } from "./lib/surface/worker.mjs";

const SNAPSHOT = "tests/fixtures/api.txt";

/**
 * @param {string} mark
 * @param {string[]} lines
 * @param {string[]} others
 */
const missingFrom = (mark, lines, others) =>
  lines.filter((line) => !others.includes(line)).map((line) => `${mark} ${line}`);

await main(async () => {
  const args = process.argv.slice(2).join(" ");
  if (!["", "--record"].includes(args)) throw new Failure("usage: node scripts/api.mjs [--record]");

  const found = [await packageSurface(), cliSurface(), workerSurface(), rustSurface()];
  const lines = found.flatMap((part) => [...new Set(part)].sort());
  if (args === "--record") {
    writeFileSync(SNAPSHOT, `${lines.join("\n")}\n`);
    say(`${SNAPSHOT}: ${lines.length} lines`);
    return;
  }
  const recorded = readFileSync(SNAPSHOT, "utf8").trimEnd().split(/\r?\n/);
  const changes = [...missingFrom("-", recorded, lines), ...missingFrom("+", lines, recorded)];
  if (changes.length === 0) return;
  throw new Failure(
    `the public API differs from ${SNAPSHOT}:\n${changes.join("\n")}\n` +
      "Lines may be added, but never changed or removed: users' code depends on them. " +
      "Restore each - line, then keep the + lines with `node scripts/api.mjs --record`.",
  );
});
