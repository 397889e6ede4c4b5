// Writes the crate's limits and presets to pkg/constants.ts. The file is kept in the repository so
// that the types can be checked without Rust.

import { writeFileSync } from "node:fs";
import { installPackages } from "./lib/install.mjs";
import { loadConstants } from "./lib/internals.mjs";
import { main, run } from "./lib/shell.mjs";
import { buildWasm } from "./lib/wasm.mjs";

const FILE = "pkg/constants.ts";
const HEADER =
  "// Written by `node scripts/constants.mjs` from src/wasm/constants.rs. Change the value in Rust.";

await main(async () => {
  await installPackages(".");
  await buildWasm("lite");
  const lines = Object.entries(await loadConstants()).map(([name, value]) => {
    const suffix = typeof value === "object" ? " as const" : "";
    return `export const ${name} = ${JSON.stringify(value)}${suffix};`;
  });
  writeFileSync(FILE, `${HEADER}\n\n${lines.join("\n")}\n`);
  await run(process.execPath, ["node_modules/@biomejs/biome/bin/biome", "format", "--write", FILE]);
});
