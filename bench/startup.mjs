// Start-up in Node and in the Worker, beside another build of the project.

import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { installPackages } from "../scripts/lib/install.mjs";
import { Failure, root } from "../scripts/lib/shell.mjs";
import { wranglerEnv } from "../scripts/lib/wrangler.mjs";
import { median, ms, printTable } from "./lib/figures.mjs";

/** @type {(variant: string) => (checkout: string) => number} */
const warmedGuard = (variant) => (checkout) => {
  const entry = pathToFileURL(join(checkout, "dist", variant, "node.js")).href;
  return Number(execFileSync(process.execPath, [join(root, "bench/lib/warm.mjs"), entry]));
};

/** The time that the global scope is busy, by wrangler's profile. @type {(checkout: string) => number} */
function globalScope(checkout) {
  const folder = mkdtempSync(join(tmpdir(), "promptsieve-startup-"));
  const [bundle, profile] = [join(folder, "worker.bundle"), join(folder, "startup.cpuprofile")];
  const wrangler = (/** @type {string[]} */ ...args) =>
    execFileSync(
      join(root, "worker/node_modules/.bin/node"),
      [join(root, "worker/node_modules/wrangler/bin/wrangler.js"), ...args],
      { cwd: checkout, env: wranglerEnv, stdio: "pipe" },
    );
  try {
    wrangler("deploy", "--dry-run", "--outfile", bundle);
    wrangler("check", "startup", "--worker", bundle, "--outfile", profile);
    /** @type {{ nodes: { id: number, callFrame: { functionName: string } }[], samples: number[], timeDeltas: number[] }} */
    const { nodes, samples, timeDeltas } = JSON.parse(readFileSync(profile, "utf8"));
    const idle = nodes.find(({ callFrame }) => callFrame.functionName === "(idle)")?.id;
    return (
      timeDeltas.reduce((sum, delta, i) => (samples[i] === idle ? sum : sum + delta), 0) / 1000
    );
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

const MEASURES = {
  "Import to a warmed guard": warmedGuard("full"),
  "The same, lite": warmedGuard("lite"),
  "The Worker's global scope": globalScope,
};

/**
 * `limit` is the number of runs, in which the two builds take turns.
 * @type {(corpus: unknown, limit?: number, options?: { baseline?: string | undefined }) => Promise<void>}
 */
export async function startup(_, limit = 5, { baseline } = {}) {
  if (baseline && !existsSync(join(baseline, "dist/full/node.js"))) {
    throw new Failure(`--baseline must be a checkout that has been built, and ${baseline} is not`);
  }
  await installPackages("worker");
  const checkouts = baseline ? [root, resolve(baseline)] : [root];
  const lines = Object.entries(MEASURES).map(([name, measure]) => {
    const runs = Array.from({ length: Math.min(limit, 25) }, () => checkouts.map(measure));
    const [ours = 0, older] = checkouts.map((_, i) => median(runs.map((run) => run[i] ?? 0)));
    return [name, ms(ours), ...(older ? [ms(older), (ours / older).toFixed(2)] : [])];
  });
  printTable("Start-up", ["What", "This build", ...(baseline ? ["Baseline", "Ratio"] : [])], lines);
}
