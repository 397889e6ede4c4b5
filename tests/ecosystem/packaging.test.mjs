// The package as a user gets it, in each runtime and bundler that docs/install.md names.

import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { join } from "node:path";
import { describe, test } from "node:test";
import { publint } from "publint";
import { formatMessage } from "publint/utils";
import { build, preview } from "vite";
import { wranglerEnv } from "../../scripts/lib/wrangler.mjs";
import { launch, skip } from "../js/support/chromium.mjs";
import { jsonl, root } from "../js/support/files.mjs";
import { ATTACK, QUESTION } from "../js/support/guards.mjs";
import { outerNode, projectWith, tool } from "./support/project.mjs";

/** The transformer is made to read both texts, so a module that cannot run it shows. */
const OPEN = `Promise.all([full.createGuard({ cascade: { ml: [0, 100] } }), lite.createGuard()])`;
const SCAN = `(guards) => guards.map((guard) => {
  const verdicts = ${JSON.stringify([ATTACK, QUESTION])}.map((text) => guard.detectSync(text));
  return {
    decisions: verdicts.map(({ decision }) => decision),
    complete: verdicts.every(({ complete }) => complete),
    transformer: "ml" in verdicts[1].layerResults,
  };
})`;
const SCANNED = [true, false].map((transformer) => ({
  decisions: ["block", "allow"],
  complete: true,
  transformer,
}));

const IMPORTS = `import * as full from "promptsieve"; import * as lite from "promptsieve/lite";`;
const REQUIRES = `const full = require("promptsieve"); const lite = require("promptsieve/lite");`;
const PRINT = `${OPEN}.then(${SCAN}).then((results) => console.log(JSON.stringify(results)));`;

const TYPED_USE = `
  import { createGuard, PromptsieveError, type Verdict } from "promptsieve";
  import { createGuard as createLite } from "promptsieve/lite";
  export async function use(): Promise<Verdict> {
    // @ts-expect-error: there is no such preset
    await createLite({ preset: "strict" }).catch((e) => e instanceof PromptsieveError && e.code);
    return (await createGuard({ layers: { ml: false } })).detect("a", { channel: "document" });
  }`;

const { folder, tarball, run, packedFiles } = projectWith({
  "scan.mjs": IMPORTS + PRINT,
  "scan.cjs": REQUIRES + PRINT,
  "use.mts": TYPED_USE,
  "use.cts": TYPED_USE,
  "rows.jsonl": jsonl([
    { text: ATTACK, label: 1 },
    { text: QUESTION, label: 0 },
  ]),
  "page/index.html": `<!doctype html>
    <script type="module">${IMPORTS} window.scanned = ${OPEN}.then(${SCAN});</script>`,
  "worker/wrangler.toml": 'name = "own"\nmain = "index.mjs"\ncompatibility_date = "2026-12-08"\n',
  "worker/index.mjs": `${IMPORTS}
    const guards = await ${OPEN};
    for (const guard of guards) guard.warmUp();
    export default { fetch: () => Response.json((${SCAN})(guards)) };`,
});

describe("the tarball", () => {
  test("holds each module once, the manual, the licences and the credits, and no source", () => {
    assert.deepEqual(
      packedFiles.filter(
        (path) => !/^(dist\/.*\.(c?js|d\.ts|jsonl?|html|css|svg)|docs\/.*\.md)$/.test(path),
      ),
      [
        ...["LICENSE-APACHE", "LICENSE-MIT", "README.md", "SECURITY.md"],
        ...["dist/full/promptsieve.wasm", "dist/lite/promptsieve.wasm"],
        ...["dist/serve/LICENSES.txt", "dist/serve/node-sqlite3-wasm.wasm"],
        ...["docs/playground.png", "models/README.md", "models/roc.png", "package.json"],
      ],
    );
  });

  test("passes publint", async () => {
    const pkgDir = join(folder, "node_modules/promptsieve");
    const { messages, pkg } = await publint({ pkgDir, pack: false, level: "warning" });
    assert.deepEqual(
      messages.map((message) => formatMessage(message, pkg, { color: false })),
      [],
    );
  });

  test("passes arethetypeswrong", () => {
    // In the root, .attw.json leaves out the two exports that are not JavaScript.
    assert.match(run(tool("attw"), [tarball], root), /No problems found/);
  });

  for (const [module, ...files] of [
    ["node16", "use.mts", "use.cts"],
    ["preserve", "use.mts"],
  ]) {
    test(`has types that hold with module ${module}`, () => {
      const tsc = join(root, "node_modules/typescript/bin/tsc");
      run(process.execPath, [tsc, "--strict", "--noEmit", "--module", module, ...files]);
    });
  }

  test("installs the command", () => {
    const command = join(folder, "node_modules/.bin/promptsieve");
    const report = run(outerNode, [command, "eval", "rows.jsonl", "--json"]);
    assert.equal(JSON.parse(report).overall.accuracy, 1);
  });
});

describe("both entries scan", () => {
  test("in CI, the outer Node is the oldest that is supported", { skip: !process.env.CI }, () => {
    assert.match(run(outerNode, ["--version"]), /^v20\./);
  });

  for (const [where, command, ...args] of [
    ["the outer Node, imported", outerNode, "scan.mjs"],
    ["the outer Node, required", outerNode, "scan.cjs"],
    ["Node 24, imported", tool("node"), "scan.mjs"],
    ["Node 24, required", tool("node"), "scan.cjs"],
    ["Deno", tool("deno"), "run", "--cached-only", "--allow-read=node_modules", "scan.mjs"],
    ["Bun", tool("bun"), "--no-install", "scan.mjs"],
  ]) {
    test(`in ${where}`, () => assert.deepEqual(JSON.parse(run(command, args)), SCANNED));
  }

  test("in a user's own Worker", async (t) => {
    Object.assign(process.env, wranglerEnv);
    const { createTestHarness } = createRequire(join(root, "worker/"))("wrangler");
    const server = createTestHarness({
      root: join(folder, "worker"),
      workers: [{ configPath: "wrangler.toml" }],
    });
    t.after(() => server.close());
    await server.listen();
    assert.deepEqual(await (await server.getWorker().fetch("/")).json(), SCANNED);
  });

  test("in Chromium, built by Vite with no configuration", { skip }, async (t) => {
    const app = { root: join(folder, "page"), configFile: false, logLevel: "error" };
    await build(app);
    const server = await preview({ ...app, preview: { host: "127.0.0.1", port: 0 } });
    t.after(() => server.close());
    const browser = await launch();
    t.after(() => browser.close());
    const page = await browser.newPage();
    await page.goto(server.resolvedUrls.local[0], { timeout: 120_000 });
    assert.deepEqual(await page.evaluate("window.scanned"), SCANNED);
  });
});
