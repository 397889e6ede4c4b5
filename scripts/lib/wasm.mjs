// From the crate to dist/VARIANT/promptsieve.wasm and its glue.

import { createHash } from "node:crypto";
import { appendFileSync, mkdirSync, readFileSync, renameSync } from "node:fs";
import { dirname, join } from "node:path";
import { installedVersion, installWasmTarget, WASM_TARGET } from "./install.mjs";
import { run } from "./shell.mjs";
import { filesIn, step, targetDir, workDir } from "./step.mjs";

/** wasm-opt's `-O` levels make lite smaller, but larger after gzip. These passes help with both. */
const TIDYING = [
  "--duplicate-function-elimination",
  "--remove-unused-module-elements",
  ...["--dae", "--remove-unused-names", "--merge-blocks", "--optimize-instructions", "--rse"],
  ...["--coalesce-locals", "--vacuum", "--reorder-locals", "--duplicate-function-elimination"],
];

/** Lite is built for size. With no more inlining than that gives, it would be slower than its peer. */
const LITE_INLINING = "llvm-args=-inline-threshold=56";

/** How each variant is built. The profiles are in Cargo.toml. */
export const VARIANTS = {
  full: { profile: "wasm", cargoFlags: [], wasmOptFlags: ["-O1"] },
  lite: {
    profile: "wasm-lite",
    cargoFlags: ["--no-default-features", "--", "-C", LITE_INLINING],
    wasmOptFlags: TIDYING,
  },
};

/** @typedef {keyof typeof VARIANTS} Variant */

/** @param {Variant} variant */
export function pathsOf(variant) {
  const glueDir = join(workDir, variant);
  return {
    compiled: join(targetDir, WASM_TARGET, VARIANTS[variant].profile, "promptsieve.wasm"),
    glueDir,
    glue: join(glueDir, "engine.js"),
    bound: join(glueDir, "engine_bg.wasm"),
    shipped: join("dist", variant, "promptsieve.wasm"),
  };
}

/**
 * Names the glue that a module needs. It is kept in both, and the loader compares the two.
 * @param {Variant} variant
 */
export function buildIdOf(variant) {
  const glue = readFileSync(pathsOf(variant).glue);
  return `${variant}-${createHash("sha256").update(glue).digest("hex").slice(0, 8)}`;
}

/**
 * A custom section: id 0, its size, and a name with its length. Sizes below 128 take one byte.
 * @param {string} name
 * @param {string} content
 */
function customSection(name, content) {
  const size = 1 + name.length + content.length;
  return Buffer.concat([Buffer.from([0, size, name.length]), Buffer.from(name + content)]);
}

/** @param {Variant} variant */
export async function buildWasm(variant) {
  const { profile, cargoFlags, wasmOptFlags } = VARIANTS[variant];
  const { compiled, glueDir, glue, bound, shipped } = pathsOf(variant);
  const models = filesIn(["models"]).filter((file) => !/\.(md|svg|png)$/.test(file));
  const cargoArgs = [
    ...["rustc", "--locked", "--lib", "--crate-type", "cdylib", "--target", WASM_TARGET],
    ...["--profile", profile, "--target-dir", targetDir, ...cargoFlags],
  ];

  await step(
    {
      name: `${variant} module`,
      doing: "compiling the crate to WebAssembly (minutes, the first time)",
      inputs: ["Cargo.toml", "Cargo.lock", ".cargo", "build", "src", "rules", ...models],
      settings: cargoArgs,
      outputs: [compiled],
    },
    async () => {
      await installWasmTarget();
      // Either variable would replace the flags in .cargo/config.toml, and with them SIMD.
      const env = { ...process.env, RUSTFLAGS: undefined, CARGO_ENCODED_RUSTFLAGS: undefined };
      await run("cargo", cargoArgs, { env });
    },
  );

  await step(
    {
      name: `${variant} glue`,
      doing: "running wasm-bindgen",
      inputs: [compiled, "tools/bindgen", "Cargo.lock"],
      outputs: [glueDir],
    },
    () => run("cargo", ["run", "--locked", "-p", "promptsieve-bindgen", "--", compiled, glueDir]),
  );

  await step(
    {
      name: `${variant} optimization`,
      doing: "running wasm-opt",
      inputs: [bound, glue],
      settings: [wasmOptFlags, installedVersion("binaryen")],
      outputs: [shipped],
    },
    async () => {
      mkdirSync(dirname(shipped), { recursive: true });
      const partial = `${shipped}.partial`;
      const wasmOpt = "node_modules/binaryen/bin/wasm-opt";
      await run(process.execPath, [wasmOpt, bound, ...wasmOptFlags, "-o", partial]);
      appendFileSync(partial, customSection("promptsieve", buildIdOf(variant)));
      renameSync(partial, shipped);
    },
  );
}
