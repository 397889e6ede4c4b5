// From www/ to www/dist/, which the Worker serves.

import { cpSync, existsSync, rmSync, statSync } from "node:fs";
import { basename, dirname } from "node:path";
import { filesIn, step } from "./step.mjs";
import { VARIANTS } from "./wasm.mjs";

const OUT = "www/dist";

/** @param {string} variant */
const moduleOf = (variant) => `dist/${variant}/promptsieve.wasm`;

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
      for (const variant of built) cpSync(moduleOf(variant), `${OUT}/${variant}.wasm`);
      const sizes = built.map((variant) => [variant, statSync(moduleOf(variant)).size]);
      await build({
        entryPoints: [...scripts, "www/src/style.css"],
        outbase: "www/src",
        outdir: OUT,
        bundle: true,
        format: "esm",
        target: ["es2022", "safari16.4"],
        // Content-Length is absent, or counts other bytes, when a response is compressed.
        define: { MODULE_BYTES: JSON.stringify(Object.fromEntries(sizes)) },
        // The pages import the built package by name, and not its source through tsconfig.json.
        tsconfigRaw: {},
      });
    },
  );
}
