// Sizes, memory and start-up of the built modules.

import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { megabyteOfText } from "./texts.mjs";

/** @type {(entry: string, input?: string) => { loadMs: number, memoryBytes: number }} */
export const cold = (entry, input = "") =>
  JSON.parse(execFileSync(process.execPath, ["bench/lib/cold.mjs", entry], { input }).toString());

/** @type {(corpus: import("./corpus.mjs").Corpus) => { name: string, bytes: number, limit: number }[]} */
export function footprint(corpus) {
  const full = readFileSync("dist/full/promptsieve.wasm");
  const lite = readFileSync("dist/lite/promptsieve.wasm");
  const { memoryBytes } = cold("promptsieve", megabyteOfText(corpus).text);
  return [
    { name: "Full module", bytes: full.length, limit: 32e6 },
    { name: "Full module, gzip", bytes: gzipSync(full).length, limit: 20e6 },
    { name: "Lite module, gzip", bytes: gzipSync(lite).length, limit: 1.25e6 },
    { name: "Wasm memory after a 1 MB document", bytes: memoryBytes, limit: 80e6 },
  ];
}
