// A second of each fuzz target in TypeScript, so that they cannot rot. clippy builds those in Rust.

import { readdirSync } from "node:fs";
import { test } from "node:test";
import { fuzz } from "../../fuzz/mutate.mjs";

for (const file of readdirSync(new URL("../../fuzz/js", import.meta.url))) {
  test(`the checks of fuzz/js/${file} hold`, () => fuzz(file.replace(".mjs", ""), 1, 1));
}
