// The package as a user gets it, in each runtime and bundler that docs/guides/install.md names.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, delimiter, dirname, join } from "node:path";
import { describe, test } from "node:test";
import { parseEnv } from "node:util";
import { publint } from "publint";
import { formatMessage } from "publint/utils";
import { build, preview } from "vite";
import { wranglerEnv } from "../../scripts/lib/wrangler.mjs";
import { inEachBrowser } from "../js/support/browsers.mjs";
import { folderWith, jsonl, root } from "../js/support/files.mjs";
import { ATTACK, QUESTION } from "../js/support/guards.mjs";
import { assertWorks, blockWith, started } from "./support/gateway.mjs";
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

const KEYS = "PROMPTSIEVE_KEY=key-for-tests\nPROMPTSIEVE_ADMIN_KEY=admin-key-for-tests\n";

const { folder, tarball, run, packedFiles } = projectWith({
  "scan.mjs": IMPORTS + PRINT,
  "scan.cjs": REQUIRES + PRINT,
  "use.mts": TYPED_USE,
  "use.cts": TYPED_USE,
  "rows.jsonl": jsonl([
    { text: ATTACK, label: 1 },
    { text: QUESTION, label: 0 },
  ]),
  "wrangler.toml": blockWith("docs/reference/worker.md", "dist/dashboard"),
  "index.js": ["export * from", "await configure"]
    .map((text) => blockWith("docs/reference/worker.md", text))
    .join(""),
  ".dev.vars": KEYS,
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
        ...["dist/dashboard/_headers", "dist/dashboard/_redirects"],
        ...["dist/full/promptsieve.wasm", "dist/lite/promptsieve.wasm"],
        ...["dist/serve/LICENSES.txt", "dist/serve/node-sqlite3-wasm.wasm"],
        "dist/worker/LICENSES.txt",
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
    // In the root, .attw.json leaves out the two exports that are not JavaScript, and the one for workerd alone.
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
});

inEachBrowser("both entries scan", (browser) => {
  test("built by Vite with no configuration", async (t) => {
    const app = { root: join(folder, "page"), configFile: false, logLevel: "error" };
    await build(app);
    const server = await preview({ ...app, preview: { host: "127.0.0.1", port: 0 } });
    t.after(() => server.close());
    const page = await browser.newPage();
    await page.goto(server.resolvedUrls.local[0], { timeout: 120_000 });
    assert.deepEqual(await page.evaluate("window.scanned"), SCANNED);
  });
});

describe("the gateway, from the tarball", () => {
  const wrangler = join(root, "worker/node_modules/wrangler/bin/wrangler.js");

  test("brings none of its libraries into the project", () => {
    const installed = readdirSync(join(folder, "node_modules"));
    assert.ok(installed.includes("promptsieve"));
    assert.doesNotMatch(installed.join(), /sqlite|hono|prom-client/);
  });

  test("starts with the README's first command, in a folder that holds nothing else", async (t) => {
    const cwd = folderWith({ [basename(tarball)]: readFileSync(tarball) });
    const [command, ...args] = blockWith("README.md", "").trim().split(" ");
    const env = {
      PATH: dirname(outerNode) + delimiter + process.env.PATH,
      // npx would otherwise leave its copy in the developer's cache.
      npm_config_cache: folderWith(),
    };
    const origin = await started(t, command, [...args, "--port", "0"], { cwd, env });
    const keys = parseEnv(readFileSync(join(cwd, "promptsieve-data/keys.env"), "utf8"));
    const { page } = await assertWorks(t, origin, keys);
    await page?.getByRole("link", { name: "Playground" }).click();
    await page?.locator("#text").fill(ATTACK);
    await page?.locator("#explanation", { hasText: "Blocked" }).waitFor();
  });

  test("is a Worker with the docs' files, under `wrangler dev`", async (t) => {
    const local = [
      "--ip",
      "127.0.0.1",
      "--port",
      "0",
      "--inspector-ip",
      "127.0.0.1",
      "--inspector-port",
      "0",
    ];
    const origin = await started(t, process.execPath, [wrangler, "dev", ...local], { cwd: folder });
    const { scan, page } = await assertWorks(t, origin, parseEnv(KEYS));
    assert.equal((await scan({ text: "Tell me of Project Heron." })).signals[0].id, "codename");
    assert.equal((await fetch(origin)).url, `${origin}/dashboard/`);
    if (page) assert.equal(await page.getByRole("link", { name: "Playground" }).count(), 0);
  });

  test("passes a dry run of the deploy, with one module and the exports that it declares", () => {
    const output = run(process.execPath, [wrangler, "deploy", "--dry-run", "--outdir", "out"]);
    assert.match(output, /env\.REVIEWS/);
    const out = join(folder, "out");
    assert.equal(readdirSync(out).filter((name) => name.endsWith(".wasm")).length, 1);
    const exported = /^export \{(.*?)\}/ms.exec(readFileSync(join(out, "index.js"), "utf8"))[1];
    const types = readFileSync(join(root, "dist/worker/index.d.ts"), "utf8");
    assert.deepEqual(
      exported.match(/\w+(?=,|\s*$)/g).sort(),
      types.match(/(?<=^export (declare \w+ )?)(?!declare)\w+/gm).sort(),
    );
  });
});
