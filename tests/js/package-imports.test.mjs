// Imports point one way, as docs/reference/architecture.md describes.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join, posix, relative, sep } from "node:path";
import { test } from "node:test";
import { root } from "../../scripts/lib/shell.mjs";
import { filesIn } from "../../scripts/lib/step.mjs";

/** The package by name, as a user imports it. Whoever does so loads the module. */
const PACKAGE = "promptsieve";

/** Each part, the files in it, and the other parts that it may import. The first match counts. */
const PARTS = {
  shared: {
    files: /^pkg\/(constants|errors|internals|json-scanner|notify|options|pacer|types|values)\.ts$/,
    imports: [],
  },
  hosts: { files: /^pkg\/hosts\//, imports: [] },
  // The part of the bridge that only checks and copies values, and so works without a module.
  arguments: { files: /^pkg\/bridge\/(arguments|split-config)\.ts$/, imports: ["shared"] },
  bridge: {
    files: /^pkg\/(bridge\/|generated\.d\.ts$)/,
    imports: ["arguments", "hosts", "shared"],
  },
  masking: { files: /^pkg\/masking\//, imports: ["shared"] },
  guard: {
    files: /^pkg\/(index|guard|stream)\.ts$/,
    imports: ["bridge", "masking", "arguments", "shared"],
  },
  screening: { files: /^pkg\/screening\//, imports: ["masking", "shared"] },
  adapters: { files: /^pkg\/adapters\//, imports: ["screening", "masking", "shared"] },
  integrations: { files: /^pkg\/integrations\//, imports: ["adapters", "screening", "shared"] },
  remote: { files: /^pkg\/remote\.ts$/, imports: ["arguments", "shared"] },
  threads: { files: /^pkg\/threads\//, imports: [PACKAGE, "remote", "arguments", "shared"] },
  prefilter: { files: /^pkg\/prefilter\//, imports: [PACKAGE, "remote", "shared"] },
  cli: { files: /^pkg\/cli\//, imports: [PACKAGE, "adapters", "screening", "shared"] },
  server: { files: /^worker\/server\//, imports: [PACKAGE, "worker", "cli", "shared"] },
  worker: { files: /^worker\//, imports: [PACKAGE, "adapters", "screening", "shared"] },
  pages: { files: /^www\//, imports: [PACKAGE, "shared"] },
};

/** Static, dynamic and type imports, and re-exports. */
const SPECIFIER = /(?:\bfrom |^import |\bimport\()"([^"$]+)"/gm;
const COMMENT = /^\s*(\/\/|\/?\*).*$/gm;

function partOf(file) {
  const part = Object.keys(PARTS).find((name) => PARTS[name].files.test(file));
  assert.ok(part, `${file} belongs to no part: add it to PARTS`);
  return part;
}

/** Undefined for what is not ours. */
function importedPart(file, specifier) {
  // The build supplies these modules.
  if (specifier.startsWith("promptsieve:")) return "bridge";
  if (specifier.split("/")[0] === PACKAGE) return PACKAGE;
  if (!specifier.startsWith(".") || !specifier.endsWith(".js")) return undefined;
  return partOf(posix.join(posix.dirname(file), specifier.replace(/\.js$/, ".ts")));
}

function wrongImports(file, source) {
  const own = partOf(file);
  const allowed = [undefined, own, ...PARTS[own].imports];
  return [...source.replace(COMMENT, "").matchAll(SPECIFIER)]
    .map(([, specifier]) => specifier)
    .filter((specifier) => !allowed.includes(importedPart(file, specifier)));
}

test("no import in the package, the Worker or the pages points the wrong way", () => {
  const folders = ["pkg", "worker/src", "worker/server", "www/src"].map((folder) =>
    join(root, folder),
  );
  const files = filesIn(folders).filter((file) => file.endsWith(".ts"));
  assert.ok(files.length > 100);
  const wrong = files.flatMap((absolute) => {
    const file = relative(root, absolute).replaceAll(sep, "/");
    const specifiers = wrongImports(file, readFileSync(absolute, "utf8"));
    return specifiers.map((specifier) => `${file} imports ${specifier}`);
  });
  assert.deepEqual(wrong, []);
});

test("a wrong import is found in each of its spellings", () => {
  const source = [
    'import { nameOf } from "./paths.js";',
    'import type {\n  Reading,\n} from "../adapters/reading.js";',
    'export * from "../guard.js";',
    'import "../bridge/load-module.js";',
    'const lite = await import("promptsieve/lite");',
  ].join("\n");
  assert.deepEqual(wrongImports("pkg/screening/screen.ts", source), [
    "../adapters/reading.js",
    "../guard.js",
    "../bridge/load-module.js",
    "promptsieve/lite",
  ]);
});
