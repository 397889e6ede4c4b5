// From www/ to www/dist/, which the Worker serves, and to the copy that the package ships.

import { createHash } from "node:crypto";
import { cpSync, existsSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, relative, sep } from "node:path";
import { filesIn, step } from "./step.mjs";
import { VARIANTS } from "./wasm.mjs";

const OUT = "www/dist";
/** For `promptsieve serve`. */
const SHIPPED = "dist/site";
/** The assets of `promptsieve/worker`. */
const DASHBOARD = "dist/dashboard";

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

/**
 * What the site's _headers file gives a path. Each of its rules is a path that ends in a star.
 * @param {string} path
 */
function headersFor(path) {
  const rules = readFileSync(`${OUT}/_headers`, "utf8")
    .trim()
    .split(/\s*\n(?=\/)/);
  const headers = rules.flatMap((rule) => {
    const [pattern = "", ...lines] = rule.split(/\s*\n\s*/);
    if (!/^[^*:]*\*$/.test(pattern)) throw new Error(`_headers: cannot follow the rule ${pattern}`);
    return path.startsWith(pattern.slice(0, -1)) ? lines.map((line) => line.split(/: (.*)/)) : [];
  });
  return Object.fromEntries(headers.map(([name, value]) => [name?.toLowerCase(), value]));
}

/**
 * Copies the site without the modules, which the package has already, and lists where each file is.
 * @param {(readonly [string, string[]])[]} parts The paths of each variant's parts.
 */
function shipSite(parts) {
  rmSync(SHIPPED, { recursive: true, force: true });
  cpSync(OUT, SHIPPED, { recursive: true, filter: (file) => !/(\.wasm|_headers)$/.test(file) });
  const pages = filesIn([SHIPPED]).map((file) => {
    const path = `/${relative(SHIPPED, file).replaceAll(sep, "/")}`;
    return { path, file: `site${path}`, start: 0 };
  });
  const modules = parts.flatMap(([variant, paths]) =>
    paths.map((path, i) => ({ path, file: `${variant}/promptsieve.wasm`, start: i * PART_BYTES })),
  );
  const assets = [...pages, ...modules].map(({ path, ...place }) => {
    const content = readFileSync(OUT + path);
    const etag = `"${createHash("sha256").update(content).digest("hex").slice(0, 32)}"`;
    return [path, { ...place, bytes: content.length, etag, headers: headersFor(path) }];
  });
  writeFileSync(`${SHIPPED}/assets.json`, JSON.stringify(Object.fromEntries(assets)));
}

/** Without the playground, whose modules would have to be in the package a second time. */
function shipDashboard() {
  rmSync(DASHBOARD, { recursive: true, force: true });
  const isPlayground = (/** @type {string} */ file) =>
    /^(index\.html|playground|.*\.wasm)$/.test(relative(OUT, file));
  cpSync(OUT, DASHBOARD, { recursive: true, filter: (file) => !isPlayground(file) });
  writeFileSync(`${DASHBOARD}/_redirects`, "/ /dashboard/ 302\n");
  const page = `${DASHBOARD}/dashboard/index.html`;
  writeFileSync(page, readFileSync(page, "utf8").replace(/\s*<a href="\/">Playground<\/a>/, ""));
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
      inputs: [
        ...["www/src", "www/public", "pkg/constants.ts", "scripts/lib/site.mjs"],
        ...[...variants, "integrations"].map((folder) => `dist/${folder}`),
      ],
      outputs: [OUT, SHIPPED, DASHBOARD],
    },
    async () => {
      const { build } = await import("esbuild");
      rmSync(OUT, { recursive: true, force: true });
      cpSync("www/public", OUT, { recursive: true });
      const parts = built.map((variant) => /** @type {const} */ ([variant, writeParts(variant)]));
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
      shipSite(parts);
      shipDashboard();
    },
  );
}
