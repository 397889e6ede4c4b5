// From www/ to www/dist/, which the Worker serves.

import { cpSync, existsSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname } from "node:path";
import { filesIn, step } from "./step.mjs";
import { VARIANTS } from "./wasm.mjs";

const OUT = "www/dist";

/** @param {string} variant */
const moduleOf = (variant) => `dist/${variant}/promptsieve.wasm`;

/** Cloudflare takes at most 25 MiB for one asset, which is less than the full module. */
const PART_BYTES = 16 * 1024 * 1024;

/**
 * Writes a module in parts, and gives their paths on the site.
 * @param {string} variant
 */
function writeParts(variant) {
  const bytes = readFileSync(moduleOf(variant));
  return Array.from({ length: Math.ceil(bytes.length / PART_BYTES) }, (_, index) => {
    const path = index === 0 ? `/${variant}.wasm` : `/${variant}.${index + 1}.wasm`;
    writeFileSync(OUT + path, bytes.subarray(index * PART_BYTES, (index + 1) * PART_BYTES));
    return path;
  });
}

export async function buildSite() {
  const variants = Object.keys(VARIANTS);
  const built = variants.filter((variant) => existsSync(moduleOf(variant)));
  const missing = variants.filter((variant) => !built.includes(variant));
  // A folder named after a variant imports that entry, which exists only once it has been built.
  const scripts = filesIn(["www/src"]).filter(
    (file) => /\b(main|worker)\.ts$/.test(file) && !missing.includes(basename(dirname(file))),
  );
  await step(
    {
      name: "site",
      doing: "bundling the playground and the dashboard",
      inputs: ["www/src", "www/public", "pkg/constants.ts", "dist", "scripts/lib/site.mjs"],
      outputs: [OUT],
    },
    async () => {
      const { build } = await import("esbuild");
      rmSync(OUT, { recursive: true, force: true });
      cpSync("www/public", OUT, { recursive: true });
      const parts = built.map((variant) => [variant, writeParts(variant)]);
      const sizes = built.map((variant) => [variant, statSync(moduleOf(variant)).size]);
      await build({
        entryPoints: [...scripts, "www/src/style.css"],
        outbase: "www/src",
        outdir: OUT,
        bundle: true,
        format: "esm",
        target: ["es2022", "safari16.4"],
        // Content-Length is absent, or counts other bytes, when a response is compressed.
        define: {
          MODULE_BYTES: JSON.stringify(Object.fromEntries(sizes)),
          MODULE_PARTS: JSON.stringify(Object.fromEntries(parts)),
        },
        // The pages import the built package by name, and not its source through tsconfig.json.
        tsconfigRaw: {},
      });
    },
  );
}
