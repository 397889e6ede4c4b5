// Build steps that are skipped when nothing they read or wrote has changed. They go by content,
// because a checkout or a rebase changes modification times and would cost minutes.

import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { say } from "./shell.mjs";

export const targetDir = process.env.CARGO_TARGET_DIR ?? "target";

/** Intermediate files and the steps' stamps. */
export const workDir = join(targetDir, "npm");

/**
 * The files at or under the paths, in a stable order. A missing path has none.
 * @param {string[]} paths
 * @returns {string[]}
 */
export function filesIn(paths) {
  return paths.flatMap((path) => {
    if (!existsSync(path)) return [];
    if (!statSync(path).isDirectory()) return [path];
    const names = readdirSync(path).sort();
    return filesIn(names.map((name) => join(path, name)));
  });
}

/**
 * @param {string[]} paths
 * @param {unknown} [settings]
 */
function digest(paths, settings = null) {
  const hash = createHash("sha256").update(JSON.stringify(settings));
  for (const file of filesIn(paths)) {
    const content = readFileSync(file);
    hash.update(`\0${file}\0${content.length}\0`).update(content);
  }
  return hash.digest("hex");
}

/**
 * @param {object} step
 * @param {string} step.name
 * @param {string} step.doing What to tell the user when the step runs.
 * @param {string[]} step.inputs
 * @param {unknown} [step.settings] Anything besides files that decides the result.
 * @param {string[]} step.outputs
 * @param {() => Promise<void>} action
 */
export async function step({ name, doing, inputs, settings, outputs }, action) {
  const stampFile = join(workDir, `${name.replace(/\W+/g, "-")}.stamp`);
  // Taken first, so that a file edited during the step makes it run again.
  const before = digest(inputs, settings);
  const stamp = () => `${before} ${digest(outputs)}\n`;
  if (existsSync(stampFile) && readFileSync(stampFile, "utf8") === stamp()) {
    say(`${name}: up to date`);
    return;
  }
  say(`${name}: ${doing}`);
  const start = Date.now();
  mkdirSync(workDir, { recursive: true });
  await action();
  writeFileSync(stampFile, stamp());
  say(`${name}: done in ${((Date.now() - start) / 1000).toFixed(1)} s`);
}
