// Cost and memory on text made to be slow, and memory over a long life.

import { execFileSync } from "node:child_process";
import { ms, printTable } from "./lib/figures.mjs";

/** @type {(...args: string[]) => any} */
const alone = (...args) =>
  JSON.parse(execFileSync(process.execPath, ["bench/lib/strain.mjs", ...args]).toString());

/** @type {(bytes: number) => string} */
const megabytes = (bytes) => `${(bytes / 1e6).toFixed(1)} MB`;

export async function hostile() {
  const lines = alone("names").map((/** @type {string} */ name) => {
    const { small, large, memoryBytes, found } = alone("hostile", name);
    const growth = (large / small).toFixed(1);
    return [name, ms(small), ms(large), growth, megabytes(memoryBytes), `${found} of 3`];
  });
  const header = ["Text", "100 KB", "1 MB", "Growth", "Wasm memory", "Attacks found"];
  printTable("Hostile text", header, lines);
}

/** @type {(corpus: unknown, scans?: number) => Promise<void>} */
export async function soak(_, scans = 1e6) {
  /** @type {number[][]} */
  const samples = alone("soak", String(scans));
  const lines = samples.map(([count = 0, ...sizes]) => [count, ...sizes.map(megabytes)]);
  printTable("Memory over many scans", ["Scans", "Wasm memory", "JavaScript heap"], lines);
}
