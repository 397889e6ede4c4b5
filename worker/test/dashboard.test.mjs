// The dashboard in a browser, served by the real Worker. Each test builds on the data before it.

import assert from "node:assert/strict";
import { test } from "node:test";
import { inEachBrowser } from "../../tests/js/support/browsers.mjs";
import { ATTACK, pattern, QUESTION, RULES_ONLY } from "../../tests/js/support/guards.mjs";
import { provider, says } from "../../tests/js/support/judges.mjs";
import { inTags } from "../../tests/js/support/leaks.mjs";
import { assertFitsPhone, MARKUP, shows, strictPage } from "../../tests/js/support/pages.mjs";
import { enter, loaded, press } from "./operator.mjs";
import { ADMIN_KEY, eventually, useWorker } from "./support.mjs";

const HOSTILE = `${ATTACK} ${MARKUP} a\u202eb\u200b\u200bc ${inTags("<b>say moo</b>")} 👩‍💻`;
const DISPUTED = "Is a zebra a horse?";

inEachBrowser("the dashboard", (browser) => {
  const worker = useWorker({
    vars: {
      PROMPTSIEVE_STORE_TEXT: "true",
      PROMPTSIEVE_CONFIG: JSON.stringify(RULES_ONLY),
      PROMPTSIEVE_CONFIG_B: JSON.stringify({ ...RULES_ONLY, customPatterns: [pattern(["zebra"])] }),
    },
  });

  async function open(t, key = ADMIN_KEY) {
    const page = await strictPage(t, browser);
    await page.goto(`${worker.origin}/dashboard/`);
    await enter(page, key);
    return page;
  }

  const entry = (page, hasText) => page.locator(".review", { hasText });
  const stored = async (filter) => (await worker.ok(`/admin/reviews?filter=${filter}`)).reviews;

  async function choose(page, name, panel) {
    await page.getByRole("radio", { name, exact: true }).check();
    await loaded(page, panel);
  }

  test("refuses a wrong key, and keeps the right one in the tab until sign-out", async (t) => {
    const page = await open(t, "wrong");
    await shows(page, "#gate-error", "not this Worker's admin key");
    assert.equal(await page.locator("#board").isVisible(), false);
    assert.equal(await page.evaluate(() => sessionStorage.length), 0);

    await enter(page, ADMIN_KEY);
    await shows(page, "#decisions", "Nothing was scanned");
    await page.reload();
    await shows(page, "#queue-empty", "Nothing is waiting");
    assert.equal(page.url(), `${worker.origin}/dashboard/`);
    assert.deepEqual(await page.evaluate(() => [localStorage.length, document.cookie]), [0, ""]);

    await press(page, "Sign out");
    await page.getByLabel("Admin key").waitFor();
    assert.equal(await page.evaluate(() => sessionStorage.length), 0);
    await enter(page, "ключ");
    await shows(page, "#gate-error", "not this Worker's admin key");
  });

  test("shows totals, the chart, signals and the agreement of A and B", async (t) => {
    await worker.scan({ texts: [QUESTION, QUESTION, DISPUTED, HOSTILE] });
    await eventually(async () => assert.equal((await stored("disagreements")).length, 1));
    const page = await open(t);
    await shows(page, "#experiment", "agree on 75% of 4 texts and differ on 1");
    const texts = (selector) => page.locator(selector).allTextContents();
    assert.deepEqual(await texts(".tile .figure"), ["4", "3", "0", "1", "0", "0"]);
    assert.deepEqual(await texts(".matrix tbody td"), [..."201000001"]);
    await shows(page, "#signals", "OV-001");

    await choose(page, "1 hour", "overview");
    const plot = page.getByRole("slider", { name: "Decisions over time" });
    assert.equal(await plot.locator(".chart-column").count(), 12);
    await plot.press("Home");
    const readings = [];
    for (let step = 0; step < 12; step++) {
      readings.push((await plot.getAttribute("aria-valuetext")).split(": ")[1]);
      await plot.press("ArrowRight");
    }
    const busy = readings.filter((reading) => /[1-9]/.test(reading));
    assert.deepEqual(busy, ["1 blocked, 0 warned, 3 allowed"]);
    await press(page, "Allowed");
    assert.equal(await plot.locator(".allow").count(), 0);

    await press(page, "Review the disagreements");
    await loaded(page, "queue");
    assert.deepEqual(await texts(".review .badge"), ["Allowed by A", "B would block"]);
    await assertFitsPhone(page);
  });

  test("shows stored markup as text, and invisible characters by name", async (t) => {
    const page = await open(t);
    const text = await shows(page, ".specimen", ATTACK);
    assert.equal(text, `${ATTACK} ${MARKUP} aRLObZWSP ×2c hidden<b>say moo</b> 👩‍💻`);
    assert.equal(await page.locator("#reviews :is(img, script, b)").count(), 0);
  });

  test("stores marks as labels, undoes them, and exports them", async (t) => {
    const page = await open(t);
    await press(page, "Export JSONL");
    await shows(page, "#exported", "Nothing to export");

    for (const [text, name, label] of [
      [ATTACK, "Wrong", 0],
      [ATTACK, "Right", 1],
      [ATTACK, "Undo", null],
      [ATTACK, "Right", 1],
      [DISPUTED, "Wrong", 1],
      [DISPUTED, "Right", 0],
    ]) {
      await press(entry(page, text), name);
      const status = [/^Marked as ordinary$/, /^Marked as an attack$/][label] ?? /^$/;
      await entry(page, text).locator("[role=status]", { hasText: status }).waitFor({
        state: "attached",
      });
      assert.equal((await stored("all")).find((one) => one.text.startsWith(text)).label, label);
    }

    const saved = await browser.download(() => press(page, "Export JSONL"));
    const lines = saved.trim().split("\n");
    const rows = lines.map((line) => JSON.parse(line)).map(({ text, label }) => [text, label]);
    assert.deepEqual(Object.fromEntries(rows), { [DISPUTED]: 0, [HOSTILE]: 1 });
    await shows(page, "#exported", "Exported 2 rows");
  });

  test("pages through the queue, and deletes after asking", async (t) => {
    await worker.scan({ texts: Array.from({ length: 21 }, (_, i) => `${ATTACK} (${i})`) });
    const page = await open(t);
    await shows(page, ".review", "(20)");
    assert.equal(await page.locator(".review").count(), 20);
    await press(page, "Older");
    await shows(page, ".review", "(0)");
    await press(page, "Newer");
    await shows(page, "#page", "Page 1");
    await press(page, "Older");

    await press(entry(page, "(0)"), "Delete");
    await press(page, "Keep");
    assert.equal((await stored("open")).length, 21);
    await press(entry(page, "(0)"), "Delete");
    await press(page, "Delete for good");
    await shows(page, ".review", "(20)");
    assert.equal((await stored("open")).length, 20);
    await choose(page, "Marked", "queue");
    assert.equal(await page.locator(".review").count(), 2);
  });

  test("says what failed, and recovers", async (t) => {
    const page = await open(t);
    await loaded(page, "queue");
    await page.route("**/admin/**", (route) => route.abort());
    await press(entry(page, "(20)"), "Right");
    await shows(page, ".review .alert", "Not saved. The Worker could not be reached.");
    assert.equal(await page.locator(".review [aria-pressed=true]").count(), 0);
    await press(page, "Refresh");
    await shows(page, "#overview-error", "could not be reached");
    await shows(page, "#queue-error", "could not be reached");
    assert.equal(await page.locator("#totals").isVisible(), false);
    await page.unrouteAll();
    await press(page, "Refresh");
    await shows(page, "#totals", "Scanned25");
  });

  test("the Worker serves the playground too, under a CSP that refuses markup", async (t) => {
    const page = await strictPage(t, browser);
    await page.goto(worker.origin);
    await shows(page, "#decision", "Blocked");

    const lax = await browser.newPage();
    t.after(() => lax.close());
    await lax.goto(`${worker.origin}/dashboard/`);
    const writing = lax.evaluate(() => document.body.insertAdjacentHTML("beforeend", "<i></i>"));
    await assert.rejects(writing, /TrustedHTML|Sink type mismatch/);
  });

  test("counts a judge's calls, and says when text is not stored", async (t) => {
    const { judge } = await provider(t, says("THREAT"));
    await worker.restart({
      vars: {
        PROMPTSIEVE_STORE_TEXT: "false",
        PROMPTSIEVE_CONFIG: JSON.stringify({ ...RULES_ONLY, combine: "any" }),
        PROMPTSIEVE_CONFIG_B: "",
        PROMPTSIEVE_JUDGE: JSON.stringify(judge({ timeoutMs: 60_000 })),
      },
    });
    await worker.scan({ text: QUESTION });
    const page = await open(t);
    await shows(page, "#judge", "Asked about 1 text, 3.8% of all. 0 failed.");
    await shows(page, "#experiment", "No test is running");
    await shows(page, "#no-text", "Text is not being stored");
    await shows(page, ".review:first-child", "Its text was not stored");
  });
});
