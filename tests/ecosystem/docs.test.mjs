// The manual's examples run, and its links lead somewhere. A block fenced `js` is run, and one
// fenced `js fragment` or `ts` is only parsed. So is one fenced `js file=NAME`, which
// tutorial.test.mjs saves and runs.

import assert from "node:assert/strict";
import { existsSync, globSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { describe, test } from "node:test";
import { folderWith, root } from "../js/support/files.mjs";
import { pageRunner, parse } from "./support/examples.mjs";
import { anchors, codeBlocks, links } from "./support/markdown.mjs";

const read = (page) => readFileSync(resolve(root, page), "utf8");

/** What the examples expect to find in the reader's folder. */
const READERS_FILES = {
  node_modules: "tests/ecosystem/node_modules",
  ner: "tests/fixtures/classifiers/bert-ner",
  "shop.json": "tests/fixtures/rule-pack-v1.json",
  "tuning.json": "tests/fixtures/tuning-v1.json",
};

const folder = folderWith();
for (const [name, source] of Object.entries(READERS_FILES)) {
  symlinkSync(join(root, source), join(folder, name));
}
process.chdir(folder);

// A developer's real keys must not reach an example. Nothing can listen on port 0.
for (const provider of ["OPENAI", "ANTHROPIC"]) {
  process.env[`${provider}_API_KEY`] = "key-for-tests";
  process.env[`${provider}_BASE_URL`] = "http://127.0.0.1:0";
}

/** Refusals are also listed, because a judge or an SDK would swallow the error. */
function keepToLoopback(t) {
  const refused = [];
  const { fetch } = globalThis;
  t.mock.method(globalThis, "fetch", async (input, init) => {
    const { hostname } = new URL(input.url ?? input);
    if (["127.0.0.1", "[::1]", "localhost"].includes(hostname)) return fetch(input, init);
    refused.push(hostname);
    throw new TypeError(`an example may not fetch from ${hostname}`);
  });
  return refused;
}

describe("the examples", () => {
  for (const page of globSync(["README.md", "docs/**/*.md"], { cwd: root }).sort()) {
    // Pages in different folders may share a name, and Node imports each path only once.
    const runNext = pageRunner(join(folder, page.replace(/[\\/]/g, "-")));
    for (const block of codeBlocks(read(page))) {
      const [language, kind] = block.info.split(/\s+/);
      if (!["js", "ts"].includes(language)) continue;
      const onlyParsed = language === "ts" || kind === "fragment" || kind?.startsWith("file=");
      test(`${page}:${block.line} ${onlyParsed ? "parses" : "runs"}`, async (t) => {
        if (onlyParsed) return void parse(block.code, language);
        for (const level of ["log", "warn", "error"]) t.mock.method(console, level, () => {});
        const refused = keepToLoopback(t);
        await runNext(block);
        assert.deepEqual(refused, []);
      });
    }
  }
});

describe("the check of an example", () => {
  const run = pageRunner(join(folder, "check"));
  for (const [index, [code, message]] of [
    ['"é".length; // 2', /1 !== 2/],
    ['console.log([1]);\n// ["1"]: a list', /deep-equal/],
    ["const sum = { n: 1 + 1 }; // { n: 3 }", /deep-equal/],
    ["if (false) 1; // 1", /no statement that ran/],
    ["try {\n1; // 2\n} catch {}", /no statement that ran/],
    ["unknown.call();", /unknown is not defined/],
  ].entries()) {
    test(`fails ${JSON.stringify(code)}`, () =>
      assert.rejects(run({ code, line: index + 1 }), message));
  }
});

test("every relative link and anchor resolves", () => {
  const exclude = ["**/node_modules", "**/target", "train/work"];
  const pages = globSync("**/*.md", { cwd: root, exclude });
  assert.ok(pages.includes("README.md") && pages.includes(join("docs", "guides", "tutorial.md")));
  const broken = pages.flatMap((page) =>
    links(read(page))
      .filter((link) => {
        if (/^[a-z]+:/.test(link)) return false;
        const [path, anchor] = link.split("#").map(decodeURIComponent);
        const target = join(root, path ? join(dirname(page), path) : page);
        if (!existsSync(target)) return true;
        return anchor && target.endsWith(".md") && !anchors(read(target)).has(anchor);
      })
      .map((link) => `${page}: ${link}`),
  );
  assert.deepEqual(broken, []);
});
