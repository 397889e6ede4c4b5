// From worker/ to the gateway in dist/: `promptsieve serve`, and `promptsieve/worker`.

import { copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "./shell.mjs";
import { step } from "./step.mjs";

const OUTPUTS = ["dist/serve", "dist/worker"];
const SQLITE = "node-sqlite3-wasm";

/** The libraries are bundled, so that whoever only imports the package installs none of them. */
const COMMON = /** @satisfies {import("esbuild").BuildOptions} */ ({
  absWorkingDir: root,
  bundle: true,
  format: "esm",
  target: "es2022",
  metafile: true,
  // The package is imported by name, and not as its source through tsconfig.json.
  tsconfigRaw: {},
});

/**
 * Puts the licence of each bundled library beside the bundle.
 * @param {string} folder
 * @param {string[]} files What went into it.
 */
function writeLicences(folder, files) {
  const packages = files.flatMap(
    (file) => /.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? [],
  );
  const texts = [...new Set(packages)].sort().map((path) => {
    const name = path.replace(/.*node_modules\//, "");
    const file = readdirSync(join(root, path)).find((one) => /^licen[cs]e/i.test(one));
    if (!file) throw new Error(`${name} is bundled, and has no licence file`);
    return `## ${name}\n\n${readFileSync(join(root, path, file), "utf8").trim()}\n`;
  });
  writeFileSync(join(folder, "LICENSES.txt"), texts.join("\n"));
}

/**
 * Writes command.js, which exports `serve`.
 * @param {string} folder One from which the package can be imported by name.
 * @param {import("esbuild").Plugin[]} [plugins]
 */
export async function bundleServer(folder, plugins = []) {
  const { build } = await import("esbuild");
  /** @type {import("esbuild").Plugin} It finds its module beside itself, so it is copied as it is. */
  const sqlite = {
    name: "sqlite",
    setup({ onResolve }) {
      onResolve({ filter: RegExp(`^${SQLITE}$`) }, () => ({
        path: `./${SQLITE}.cjs`,
        external: true,
      }));
    },
  };
  const { metafile } = await build({
    ...COMMON,
    entryPoints: ["worker/server/command.ts"],
    outdir: folder,
    platform: "node",
    external: ["promptsieve"],
    // For the libraries in CommonJS.
    banner: { js: 'const require = (await import("node:module")).createRequire(import.meta.url);' },
    plugins: [sqlite, ...plugins],
  });
  const source = `node_modules/${SQLITE}/dist/${SQLITE}`;
  copyFileSync(join(root, `${source}.js`), join(folder, `${SQLITE}.cjs`));
  copyFileSync(join(root, `${source}.wasm`), join(folder, `${SQLITE}.wasm`));
  writeLicences(folder, [...Object.keys(metafile.inputs), source]);
}

/** It imports the package by name, so the user's wrangler finds the one module that there is. */
async function bundleWorker() {
  const { build } = await import("esbuild");
  const { metafile } = await build({
    ...COMMON,
    entryPoints: { index: "worker/src/package.ts" },
    outdir: "dist/worker",
    platform: "neutral",
    conditions: ["workerd"],
    external: ["promptsieve", "cloudflare:workers"],
  });
  copyFileSync("worker/package.d.ts", "dist/worker/index.d.ts");
  writeLicences("dist/worker", Object.keys(metafile.inputs));
}

export async function buildGateway() {
  await step(
    {
      name: "gateway",
      doing: "bundling the server and the Worker",
      inputs: [
        ...[
          "worker/src",
          "worker/server",
          "worker/openapi.json",
          "worker/config.ts",
          "worker/package.d.ts",
          "worker/package.json",
        ],
        ...["pkg", "package-lock.json", "scripts/lib/gateway.mjs"],
      ],
      outputs: OUTPUTS,
    },
    async () => {
      for (const folder of OUTPUTS) rmSync(folder, { recursive: true, force: true });
      await bundleServer(join(root, "dist/serve"));
      await bundleWorker();
    },
  );
}
