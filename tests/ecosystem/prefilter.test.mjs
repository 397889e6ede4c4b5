// The prefilter in browsers, from an application that Vite builds with no configuration.

import assert from "node:assert/strict";
import { cpSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { build, createServer, preview } from "vite";
import { inEachBrowser } from "../js/support/browsers.mjs";
import { folderWith, root } from "../js/support/files.mjs";
import { ATTACK, QUESTION } from "../js/support/guards.mjs";

const LOCAL = { host: "127.0.0.1", port: 0 };

/** The package is copied and not linked, because Vite treats a link as the application's own code. */
function appUsing(entry) {
  const folder = folderWith({
    "index.html": `<!doctype html><form><textarea></textarea></form><div contenteditable></div>
      <script type="module">
        import { watchField } from "${entry}";
        window.states = [];
        window.watch = (options, selector = "textarea") => {
          const field = document.querySelector(selector);
          window.prefilter = watchField(field, (state) => states.push(state), options);
        };
      </script>`,
  });
  for (const name of ["package.json", "dist"]) {
    cpSync(join(root, name), join(folder, "node_modules/promptsieve", name), { recursive: true });
  }
  return { root: folder, configFile: false, logLevel: "error" };
}

const brief = ({ status, text, verdict }) => [verdict?.decision ?? status, text];
const statesOf = async (page) => (await page.evaluate("states")).map(brief);
const until = (page, status) =>
  page.waitForFunction((wanted) => window.states.at(-1)?.status === wanted, status);
const check = (page) =>
  page.evaluate("prefilter.check().then((state) => ({ ...state, error: state.error?.code }))");

inEachBrowser("the prefilter", (browser) => {
  const app = appUsing("promptsieve/prefilter");
  const open = [];
  let server;
  before(async () => {
    await build(app);
    server = await preview({ ...app, preview: LOCAL });
    open.push(server);
  });
  after(() => Promise.all(open.map((each) => each.close())));

  async function visit(t, { resolvedUrls } = server) {
    const page = await browser.newPage();
    t.after(() => page.close());
    page.setDefaultTimeout(120_000);
    await page.goto(resolvedUrls.local[0]);
    await page.waitForFunction("window.watch");
    return page;
  }

  test("the build holds the lite module alone", () => {
    const assets = join(app.root, "dist/assets");
    const modules = readdirSync(assets).filter((name) => name.endsWith(".wasm"));
    assert.deepEqual(
      modules.map((name) => statSync(join(assets, name)).size),
      [statSync(join(root, "dist/lite/promptsieve.wasm")).size],
    );
  });

  test("it follows the field from a worker, until it is disposed", async (t) => {
    const page = await visit(t);
    await page.evaluate("watch()");
    await until(page, "empty");
    for (const text of [ATTACK, QUESTION]) {
      await page.fill("textarea", text);
      await until(page, "checked");
    }
    await page.evaluate("document.forms[0].reset()");
    await until(page, "empty");
    const [worker] = page.workers();
    const closed = worker.waitForEvent("close");
    await page.evaluate("prefilter.dispose()");
    await closed;
    await page.fill("textarea", ATTACK);
    assert.equal((await check(page)).error, "disposed");
    assert.deepEqual(await statesOf(page), [
      ...[
        ["empty", ""],
        ["checking", ATTACK],
        ["block", ATTACK],
      ],
      ...[
        ["checking", QUESTION],
        ["allow", QUESTION],
        ["empty", ""],
      ],
    ]);
  });

  test("typing is debounced, and an answer on earlier text is dropped", async (t) => {
    const page = await visit(t);
    await page.evaluate(() => {
      const { postMessage } = Worker.prototype;
      window.sent = [];
      Worker.prototype.postMessage = function (message) {
        postMessage.call(this, message);
        if (typeof message !== "string") return;
        window.sent.push(message);
        window.afterSend?.();
      };
      window.watch({ debounceMs: 60_000 });
    });
    await check(page);
    await page.locator("textarea").pressSequentially("Hello");
    await page.evaluate((attack) => {
      window.afterSend = () => Object.assign(document.querySelector("textarea"), { value: attack });
    }, ATTACK);
    assert.deepEqual(brief(await check(page)), ["block", ATTACK]);
    assert.deepEqual(await page.evaluate("sent"), ["Hello", ATTACK]);
    const answers = (await statesOf(page)).filter(([status]) => status !== "checking");
    assert.deepEqual(answers, [
      ["empty", ""],
      ["block", ATTACK],
    ]);
  });

  for (const missing of ["**/*.wasm", "**/prefilter-worker*"]) {
    test(`without ${missing} it fails, and later recovers`, async (t) => {
      const page = await visit(t);
      await page.context().route(missing, (route) => route.fulfill({ status: 404 }));
      await page.evaluate("watch()");
      await until(page, "failed");
      await page.fill("textarea", QUESTION);
      const { status, error, verdict } = await check(page);
      assert.deepEqual([status, error, verdict], ["failed", "load_failed", undefined]);
      await page.context().unroute(missing);
      assert.equal((await check(page)).verdict.decision, "allow");
    });
  }

  test("settings reach the guard, and its errors keep their codes", async (t) => {
    const page = await visit(t);
    await assert.rejects(page.evaluate("watch({ debounce: 1 })"), /options\.debounce is not/);
    await page.evaluate("watch({ config: { performance: { maxInputLength: 5 } } }, 'div')");
    await page.fill("div", QUESTION);
    assert.equal((await check(page)).error, "input_too_long");
  });

  test("it works under Vite's development server", async (t) => {
    const dev = await (await createServer({ ...app, server: LOCAL })).listen();
    open.push(dev);
    const page = await visit(t, dev);
    await page.evaluate("watch()");
    await page.fill("textarea", ATTACK);
    assert.deepEqual(brief(await check(page)), ["block", ATTACK]);
  });

  test("the full entry has the transformer", async (t) => {
    const full = appUsing("promptsieve/prefilter/full");
    await build(full);
    open.push(await preview({ ...full, preview: LOCAL }));
    const page = await visit(t, open.at(-1));
    await page.evaluate("watch({ config: { cascade: { ml: [0, 100] } } })");
    await page.fill("textarea", QUESTION);
    assert.ok((await check(page)).verdict.layerResults.ml);
  });
});
