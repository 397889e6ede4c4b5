// From www/ to www/dist/, which the Worker serves.

import { cpSync, existsSync, rmSync } from "node:fs";
import { filesIn, step } from "./step.mjs";

const OUT = "www/dist";

export async function buildSite() {
  const sources = filesIn(["www/src"]);
  const modules = ["full", "lite"].filter((name) => existsSync(`dist/${name}/promptsieve.wasm`));
  await step(
    {
      name: "site",
      doing: "bundling the playground and the dashboard",
      inputs: ["www/src", "www/public", "dist", "scripts/lib/site.mjs"],
      outputs: [OUT],
    },
    async () => {
      const { build } = await import("esbuild");
      rmSync(OUT, { recursive: true, force: true });
      cpSync("www/public", OUT, { recursive: true });
      for (const name of modules) cpSync(`dist/${name}/promptsieve.wasm`, `${OUT}/${name}.wasm`);
      await build({
        entryPoints: sources.filter((file) => /\b(main|worker)\.ts$/.test(file)),
        outbase: "www/src",
        outdir: OUT,
        bundle: true,
        format: "esm",
        target: "es2022",
        // The pages import the built package by name, and not its source through tsconfig.json.
        tsconfigRaw: {},
      });
    },
  );
}
