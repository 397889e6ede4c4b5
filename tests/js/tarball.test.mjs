// The package as a user gets it: packed, and installed in an empty folder.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { before, test } from "node:test";
import { folderWith, jsonl, root } from "./support/files.mjs";
import { ATTACK, QUESTION } from "./support/guards.mjs";

const TYPED_USE = `
  import { createGuard, PromptsieveError, type Verdict } from "promptsieve";
  import { createGuard as createLite } from "promptsieve/lite";
  export async function use(): Promise<Verdict> {
    // @ts-expect-error: there is no such preset
    await createLite({ preset: "strict" }).catch((e) => e instanceof PromptsieveError && e.code);
    return (await createGuard({ layers: { ml: false } })).detect("a", { channel: "document" });
  }`;

const cwd = folderWith({
  "package.json": '{ "private": true }',
  "rows.jsonl": jsonl([
    { text: ATTACK, label: 1 },
    { text: QUESTION, label: 0 },
  ]),
  "use.mts": TYPED_USE,
  "use.cts": TYPED_USE,
});

// An outer `npm test` passes its own project down in these variables.
const env = Object.fromEntries(Object.entries(process.env).filter(([key]) => !/^npm_/.test(key)));
const run = (command, args) => execFileSync(command, args, { cwd, env, encoding: "utf8" });

let packed;
before(() => {
  const result = JSON.parse(run("npm", ["pack", root, "--ignore-scripts", "--json"]));
  [packed] = Object.values(result);
  run("npm", ["install", "--offline", "--no-audit", "--no-fund", `./${packed.filename}`]);
});

test("it holds each module once, the licences and the credits, and no source", () => {
  const paths = packed.files.map((file) => file.path).sort();
  assert.deepEqual(
    paths.filter((path) => !/^dist\/.*\.(c?js|d\.ts|json)$/.test(path)),
    [
      ...["LICENSE-APACHE", "LICENSE-MIT", "README.md"],
      ...["dist/full/promptsieve.wasm", "dist/lite/promptsieve.wasm"],
      ...["models/README.md", "package.json"],
    ],
  );
});

for (const entry of ["promptsieve", "promptsieve/lite"]) {
  for (const [type, load] of [
    ["module", `import { createGuard } from "${entry}";`],
    ["commonjs", `const { createGuard } = require("${entry}");`],
  ]) {
    test(`${entry} works from ${type} code`, () => {
      const use = `createGuard().then((g) => console.log(g.detectSync("${ATTACK}").decision));`;
      assert.equal(run(process.execPath, [`--input-type=${type}`, "-e", load + use]), "block\n");
    });
  }
}

test("the command is installed", () => {
  const report = run(join(cwd, "node_modules/.bin/promptsieve"), ["eval", "rows.jsonl", "--json"]);
  assert.equal(JSON.parse(report).overall.accuracy, 1);
});

for (const [module, file] of [
  ["node16", "use.mts"],
  ["node16", "use.cts"],
  ["preserve", "use.mts"],
]) {
  test(`the types hold for ${file} with module ${module}`, () => {
    const tsc = join(root, "node_modules/typescript/bin/tsc");
    assert.equal(
      run(process.execPath, [tsc, "--strict", "--noEmit", "--module", module, file]),
      "",
    );
  });
}
