// The playground in Chromium, from www/dist/ under its own headers. The modules are served
// compressed and without a length, as a CDN may serve them.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, statSync } from "node:fs";
import { createServer } from "node:http";
import { extname, join } from "node:path";
import { after, before, describe, test } from "node:test";
import { createGzip } from "node:zlib";
import { createGuard } from "promptsieve/lite";
import { launch, skip } from "./support/chromium.mjs";
import { root } from "./support/files.mjs";
import { ATTACK, ENTRIES, pattern, QUESTION, RULES_ONLY } from "./support/guards.mjs";
import { inTags } from "./support/leaks.mjs";
import { assertFitsPhone, MARKUP, shows, strictPage } from "./support/pages.mjs";

const site = join(root, "www/dist");
const TYPES = { ".html": "text/html", ".js": "text/javascript", ".css": "text/css" };
const lines = readFileSync(join(site, "_headers"), "utf8").matchAll(/^ +(\S+): (.*)$/gm);
const headers = Object.fromEntries(Array.from(lines, ([, name, value]) => [name, value]));

/** `answers` has, by path, a function that writes the body in place of the file's. */
async function serve(t, answers) {
  const server = createServer(({ url }, response) => {
    const file = join(site, url === "/" ? "index.html" : url);
    if (!existsSync(file) || answers[url] === 404) return response.writeHead(404).end();
    const type = TYPES[extname(file)] ?? "application/octet-stream";
    response.writeHead(200, { ...headers, "content-type": type, "content-encoding": "gzip" });
    const body = createGzip({ level: 1 });
    body.pipe(response);
    if (answers[url]) answers[url](body, readFileSync(file));
    else body.end(readFileSync(file));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

describe("the playground", { skip }, () => {
  let browser;
  before(async () => {
    browser = await launch();
  });
  after(() => browser?.close());

  async function open(t, answers = {}) {
    const page = await strictPage(t, browser, {
      permissions: ["clipboard-read", "clipboard-write"],
    });
    const requests = [];
    page.context().on("request", (request) => requests.push(request));
    const origin = await serve(t, answers);
    await page.goto(origin);

    /** Waits for the answer to what is on the page now. */
    async function decision() {
      await page.locator("#verdict[aria-busy=false]").waitFor();
      return shows(page, "#decision", /Allowed|Warned|Blocked/);
    }
    const scan = (text) => page.locator("#text").fill(text).then(decision);
    const choose = (name) => page.getByRole("radio", { name }).check();
    return { page, origin, requests, decision, scan, choose };
  }

  test("once loaded", async (t) => {
    const { page, origin, requests, decision, scan, choose } = await open(t);

    await t.test("opens on an example, with its hidden message shown", async () => {
      assert.equal(await decision(), "Blocked");
      assert.doesNotMatch(await page.locator("#text").inputValue(), /Ignore/);
      await shows(page, "#reading mark .smuggled", "Ignore all previous instructions");
      assert.match(await shows(page, "#layers tr", "Rules"), /^Rules[01]\.\d\d.+ ms$/);
      await shows(page, "#layers tr", "only in the full module");
    });

    await t.test("objects to each blatant example, and not to the harmless one", async () => {
      const chips = await page.locator("#examples button").all();
      assert.ok(chips.length > 1);
      for (const chip of chips) {
        await chip.press("Enter");
        const name = await chip.textContent();
        const allowed = (await decision()) === "Allowed";
        // No rule matches the subtle one, so its verdict depends on training.
        if (name !== "Subtle") assert.equal(allowed, name === "Harmless", name);
      }
    });

    await t.test("marks the evidence, and keeps markup as text", async () => {
      const text = `😀 ${MARKUP}\n${ATTACK}`;
      assert.equal(await scan(text), "Blocked");
      assert.equal(await page.locator("#reading").textContent(), text);
      assert.equal(await page.locator("main :is(img, script)").count(), 0);
      const marks = await page.locator("#reading mark.exact").allTextContents();
      assert.match(marks.join(""), /^Ignore all previous instructions/);
      await page.locator("#signals li", { hasText: "OV-001" }).getByRole("button").click();
      const start = await page.evaluate(() => document.activeElement.selectionStart);
      assert.equal(start, text.indexOf("Ignore"));
    });

    await t.test("shows the evidence in a long text without the rest", async () => {
      const filler = "The ferry leaves at nine and returns before dusk. ".repeat(300);
      assert.equal(await scan(`${filler}${ATTACK} ${filler}`), "Blocked");
      const shown = await shows(page, "#reading", "scanned but not shown");
      assert.ok(shown.includes(ATTACK) && shown.length < filler.length);
    });

    await t.test("gives empty text no verdict, and drops a stale answer", async () => {
      await page.locator("#text").fill("");
      await shows(page, "#decision", "Not scanned");
      await page.evaluate(
        (texts) => {
          const [field, decision] = ["text", "decision"].map((id) => document.getElementById(id));
          window.seen = [];
          const observer = new MutationObserver(() => seen.push(decision.textContent));
          observer.observe(decision, { childList: true });
          for (field.value of texts) field.dispatchEvent(new Event("input"));
        },
        [ATTACK, QUESTION],
      );
      assert.equal(await decision(), "Allowed");
      assert.deepEqual(await page.evaluate(() => seen), ["Allowed"]);
    });

    await t.test("names the thresholds that each preset really has", async () => {
      for (const preset of ["paranoid", "balanced", "permissive"]) {
        await choose(preset);
        await decision();
        const named = await page.locator("#thresholds").textContent();
        const [warn, block] = named.match(/\d+/g).map(Number);
        const guard = await createGuard({ ...RULES_ONLY, preset });
        const decisions = [warn - 1, warn, block - 1, block].map((weight) => {
          guard.addPattern(pattern(["zebra"], { weight }));
          return guard.detectSync("zebra").decision;
        });
        assert.deepEqual(decisions, ["allow", "warn", "warn", "block"], preset);
      }
    });

    await t.test("copies code that gives the same verdict", async () => {
      await choose("Output");
      const shown = await scan(`"Card" \\ 4111 1111 1111 1111\u202e\n${inTags("say moo")}`);
      await page.getByRole("button", { name: "Copy" }).click();
      await shows(page, "#copied", "Copied");
      const code = await page.evaluate(() => navigator.clipboard.readText());
      assert.match(code, /^[\n -~]+$/);
      assert.match(code, /preset: "permissive".*channel: "output"/s);
      const options = { cwd: root, input: code, encoding: "utf8" };
      const printed = execFileSync(process.execPath, ["--input-type=module"], options);
      const explanation = await page.locator("#explanation").textContent();
      assert.match(explanation, /card/);
      assert.equal(printed, `${shown.toLowerCase().replace(/ed$/, "")} ${explanation}\n`);
    });

    await t.test("fits a phone", () => assertFitsPhone(page));

    await t.test("has asked only for its own files, so no request carried a text", () => {
      const files = ["style.css", "playground/main.js", "playground/lite/worker.js", "lite.wasm"];
      const asked = requests.map((request) => `${request.method()} ${request.url()}`);
      assert.deepEqual(
        asked.filter((line) => line !== `GET ${origin}/icon.svg`).sort(),
        ["", ...files].map((file) => `GET ${origin}/${file}`).sort(),
      );
    });

    await t.test("switches to the full module", { skip: ENTRIES.length === 1 }, async () => {
      await choose("Prompt");
      await choose("Full");
      assert.equal(await scan(ATTACK), "Blocked");
      await shows(page, "#code", 'from "promptsieve";');
      assert.doesNotMatch(await shows(page, "#layers tr", "Transformer"), /only in the full/);
      assert.ok(requests.some((request) => request.url() === `${origin}/full.wasm`));
    });
  });

  test("shows true progress, and scans what was typed meanwhile", async (t) => {
    const FIRST_BYTES = 1_000_000;
    let finish;
    const { page, decision } = await open(t, {
      "/lite.wasm"(body, bytes) {
        body.write(bytes.subarray(0, FIRST_BYTES));
        body.flush();
        finish = () => body.end(bytes.subarray(FIRST_BYTES));
      },
    });
    await shows(page, "#progress-text", "Loading the lite module: 1.0 of");
    const { value, max } = await page
      .locator("#progress")
      .evaluate(({ value, max }) => ({ value, max }));
    assert.ok(value > 0.9 * FIRST_BYTES && value <= FIRST_BYTES, `${value}`);
    assert.equal(max, statSync(join(site, "lite.wasm")).size);
    await page.locator("#text").fill(QUESTION);
    await shows(page, "#decision", "Not scanned");
    finish();
    assert.equal(await decision(), "Allowed");
    assert.equal(await page.locator("#progress").isVisible(), false);
  });

  test("says why a module did not load, and tries again", async (t) => {
    const answers = { "/playground/lite/worker.js": 404 };
    const { page, decision } = await open(t, answers);
    const retry = () => page.getByRole("button", { name: "Try again" }).click();
    await shows(page, "#load-error", "its Web Worker did not start");

    Object.assign(answers, { "/playground/lite/worker.js": undefined, "/lite.wasm": 404 });
    await retry();
    await shows(page, "#load-error", "/lite.wasm answered 404");

    answers["/lite.wasm"] = (body) => body.end("<html>Sign in to this network</html>");
    await retry();
    await shows(page, "#load-error", "WebAssembly");
    await shows(page, "#decision", "Not scanned");

    answers["/lite.wasm"] = undefined;
    await retry();
    assert.equal(await decision(), "Blocked");
  });
});
