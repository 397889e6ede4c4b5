// From pkg/ to the JavaScript and the types in dist/.

import { chmodSync, cpSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { run, say } from "./shell.mjs";
import { filesIn, step } from "./step.mjs";
import { buildIdOf, pathsOf, VARIANTS } from "./wasm.mjs";

/** @typedef {import("./wasm.mjs").Variant} Variant */

export const TSC = "node_modules/typescript/bin/tsc";
const TARGET = "es2022";

/** Each variant's entry files, which `exports` in package.json names. */
const ENTRIES = /** @type {const} */ ([
  { file: "node.js", host: "node", format: "esm" },
  { file: "node.cjs", host: "node", format: "cjs" },
  { file: "workerd.js", host: "workerd", format: "esm" },
  { file: "browser.js", host: "browser", format: "esm" },
]);

/** CommonJS has no `import.meta`. */
const CJS_OPTIONS = {
  define: { "import.meta.url": "moduleUrl" },
  banner: { js: '"use strict";\nconst moduleUrl = require("node:url").pathToFileURL(__filename);' },
};

/** Loaded late, because on a fresh clone it is installed after this script has started. */
const loadEsbuild = () => import("esbuild");

/**
 * The source of "promptsieve:glue". wasm-bindgen keeps its instance in module variables, so its
 * code is put inside a function: each call gives the glue for one more instance.
 * @param {Variant} variant
 */
async function glueFactory(variant) {
  const { transform } = await loadEsbuild();
  const source = readFileSync(pathsOf(variant).glue, "utf8");
  const { code } = await transform(source, {
    format: "iife",
    globalName: "glue",
    define: { "globalThis.crypto": "host.random" },
  });
  return `import { host } from "promptsieve:host";
    export const buildId = ${JSON.stringify(buildIdOf(variant))};
    export function createGlue(FinalizationRegistry) {\n${code}\nreturn glue;\n}`;
}

/** @param {Variant} variant */
async function bundleEntries(variant) {
  const { build } = await loadEsbuild();
  const contents = await glueFactory(variant);
  for (const { file, host, format } of ENTRIES) {
    /** @type {import("esbuild").Plugin} */
    const generated = {
      name: "generated",
      setup({ onResolve, onLoad }) {
        onResolve({ filter: /^promptsieve:host$/ }, () => ({
          path: resolve(`pkg/hosts/${host}.ts`),
        }));
        onResolve({ filter: /^promptsieve:glue$/ }, () => ({ path: "glue", namespace: "wasm" }));
        onLoad({ filter: /^glue$/, namespace: "wasm" }, () => ({ contents }));
      },
    };
    await build({
      entryPoints: ["pkg/index.ts"],
      outfile: `dist/${variant}/${file}`,
      bundle: true,
      format,
      target: TARGET,
      platform: host === "node" ? "node" : "neutral",
      external: ["./promptsieve.wasm"],
      plugins: [generated],
      ...(format === "cjs" ? CJS_OPTIONS : {}),
    });
  }
}

/** The CLI is not bundled: it imports the package by name, as any user does. */
async function compileCli() {
  const { build } = await loadEsbuild();
  rmSync("dist/cli", { recursive: true, force: true });
  const options = /** @type {const} */ ({
    outdir: "dist",
    target: TARGET,
    loader: { ".jsonl": "copy" },
  });
  // A bundle that is not written finds the other files of pkg/ that it imports by path.
  const { metafile } = await build({
    ...options,
    entryPoints: filesIn(["pkg/cli"]),
    bundle: true,
    write: false,
    metafile: true,
    format: "esm",
    packages: "external",
    external: ["promptsieve"],
  });
  await build({ ...options, entryPoints: Object.keys(metafile.inputs) });
  chmodSync("dist/cli/main.js", 0o755);
}

/** Each takes a guard and holds none, so one build serves both variants and every host. */
async function bundleIntegrations() {
  const { build } = await loadEsbuild();
  rmSync("dist/integrations", { recursive: true, force: true });
  for (const format of /** @type {const} */ (["esm", "cjs"])) {
    await build({
      entryPoints: filesIn(["pkg/integrations"]),
      outdir: "dist/integrations",
      outExtension: { ".js": format === "cjs" ? ".cjs" : ".js" },
      bundle: true,
      format,
      target: TARGET,
      platform: "neutral",
    });
  }
}

/**
 * It lies beside each variant's entries, so that a bundler sees only the module that was asked for.
 * @param {Variant} variant
 */
async function bundlePrefilter(variant) {
  const { build } = await loadEsbuild();
  await build({
    entryPoints: {
      prefilter: "pkg/prefilter/index.ts",
      "prefilter-worker": "pkg/prefilter/worker.ts",
    },
    outdir: `dist/${variant}`,
    bundle: true,
    format: "esm",
    target: TARGET,
    platform: "neutral",
    plugins: [
      {
        name: "entry",
        setup({ onResolve }) {
          onResolve({ filter: /^promptsieve$/ }, () => ({ path: "./browser.js", external: true }));
        },
      },
    ],
  });
  // For server-side rendering and test runners, which load a component that imports it.
  await build({
    entryPoints: ["pkg/prefilter/index.ts"],
    outfile: `dist/${variant}/prefilter.cjs`,
    bundle: true,
    format: "cjs",
    target: TARGET,
    platform: "node",
    ...CJS_OPTIONS,
  });
}

/** These import the package by name, and so share its module with the application's own guards. */
async function bundleThreads() {
  const { build } = await loadEsbuild();
  for (const file of ["index.js", "index.cjs", "worker.js"]) {
    await build({
      entryPoints: [`pkg/threads/${file.replace(/\.c?js$/, ".ts")}`],
      outfile: `dist/threads/${file}`,
      bundle: true,
      target: TARGET,
      platform: "node",
      external: ["promptsieve"],
      ...(file.endsWith(".cjs") ? { format: "cjs", ...CJS_OPTIONS } : { format: "esm" }),
    });
  }
}

/** TypeScript takes a declaration's module format from the nearest package.json, hence the copy. */
async function emitTypes() {
  rmSync("dist/types", { recursive: true, force: true });
  await run(process.execPath, [TSC, "--project", "pkg/tsconfig.types.json"]);
  cpSync("dist/types/esm", "dist/types/cjs", { recursive: true });
  writeFileSync("dist/types/cjs/package.json", '{ "type": "commonjs" }\n');
}

/** Builds the types, the CLI, and the entries of each variant whose module has been built. */
export async function buildJs() {
  const variants = /** @type {Variant[]} */ (Object.keys(VARIANTS)).filter((variant) => {
    const built = existsSync(pathsOf(variant).glue);
    if (!built) say(`${variant} entries: left out, as that module has not been built`);
    return built;
  });
  await step(
    {
      name: "JavaScript",
      doing: "bundling the entries, the CLI and the types",
      inputs: [
        ...["pkg", "tsconfig.json", "package-lock.json", "scripts/lib/bundle.mjs"],
        ...variants.map((variant) => pathsOf(variant).glue),
      ],
      outputs: [
        ...["dist/cli", "dist/integrations", "dist/threads", "dist/types"],
        ...["dist/adapters", "dist/screening", "dist/constants.js"],
        ...variants.flatMap((v) =>
          [".js", ".cjs", "-worker.js"].map((end) => `dist/${v}/prefilter${end}`),
        ),
        ...variants.flatMap((variant) => ENTRIES.map(({ file }) => `dist/${variant}/${file}`)),
      ],
    },
    async () => {
      for (const variant of variants) await bundleEntries(variant);
      await compileCli();
      await bundleIntegrations();
      for (const variant of variants) await bundlePrefilter(variant);
      await bundleThreads();
      await emitTypes();
    },
  );
}
