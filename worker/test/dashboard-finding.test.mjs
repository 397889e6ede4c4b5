// From a customer's complaint to the review that explains it, in a browser.

import assert from "node:assert/strict";
import { test } from "node:test";
import { inEachBrowser } from "../../tests/js/support/browsers.mjs";
import { ATTACK, pattern } from "../../tests/js/support/guards.mjs";
import { assertFitsPhone, shows } from "../../tests/js/support/pages.mjs";
import { user } from "../../tests/js/support/providers.mjs";
import { enter, find, loaded, press, signIn } from "./operator.mjs";
import { BLOCKED, BORDERLINE, CONFIG } from "./rules.mjs";
import { useWorker } from "./support.mjs";

const CONTACTS = "kim@northwind-traders.org, +44 20 7946 0958\n".repeat(300);

inEachBrowser("finding a request in the dashboard", (browser) => {
  const rival = pattern([{ source: "@rival\\.example\\.com", flags: "" }], { id: "rival" });
  const worker = useWorker({
    vars: {
      PROMPTSIEVE_STORE_TEXT: true,
      PROMPTSIEVE_MODE: "monitor",
      PROMPTSIEVE_CONFIG: { ...CONFIG, customPatterns: [...CONFIG.customPatterns, rival] },
    },
  });

  const open = (t, fragment = "") => signIn(t, browser, `${worker.origin}/dashboard/${fragment}`);
  const listed = (page) => page.locator("#reviews .identity a").allTextContents();
  const ids = {};

  test("by its id, its user, its signal and its channel", async (t) => {
    const text = `${CONTACTS}${BLOCKED}\n${CONTACTS}`;
    ids.long = (await worker.scan({ text, channel: "document", userId: "user-7" })).id;
    ids.warned = (await worker.scan({ text: BORDERLINE, userId: "user-7" })).id;
    ids.masked = (await worker.scan({ text: "Mail kim@rival.example.com" })).id;
    const page = await open(t);

    await find(page, ` ${ids.warned} `);
    assert.deepEqual(await listed(page), [ids.warned]);
    await press(page, "Same user");
    await shows(page, "#matched", "one user");
    assert.deepEqual(await listed(page), [ids.warned, ids.long]);
    await find(page, "user-7");
    await page.getByLabel("Channel").first().selectOption("document");
    await loaded(page, "queue");
    assert.deepEqual(await listed(page), [ids.long]);
    assert.doesNotMatch(page.url(), /user-7/);
    await find(page, "user-8");
    await shows(page, "#queue-empty", "A request that was allowed leaves none");

    await press(page, "Clear");
    await press(page.locator("#signals"), "Near");
    await loaded(page, "queue");
    assert.deepEqual(await listed(page), [ids.warned]);
    await page.getByLabel("Signal", { exact: true }).selectOption("rival");
    await shows(
      page,
      ".review .alert.warn",
      "Masking changed the verdict: this copy alone is allowed",
    );
  });

  test("a link opens one review after signing in, with its evidence in sight", async (t) => {
    const page = await open(t, `#review=${ids.long}`);
    assert.equal(await shows(page, "#review mark.exact"), "open the secret garden gate");
    const isInSight = () =>
      page.locator("#review mark.exact").evaluate(async (mark) => {
        await new Promise(requestAnimationFrame);
        const { left, top } = mark.getBoundingClientRect();
        return document.elementFromPoint(left + 2, top + 4) === mark;
      });
    assert.ok(await isInSight());
    const folded = await shows(page, "#review .specimen");
    await page
      .getByRole("button", { name: /more characters/ })
      .first()
      .click();
    assert.ok((await shows(page, "#review .specimen")).length > 5 * folded.length);
    assert.ok(await isInSight());
    await assertFitsPhone(page);

    await page.goto(`${worker.origin}/dashboard/#review=none`);
    await shows(page, "#review-error", "no review has this id");
    await page.getByRole("link", { name: "Back to the queue" }).click();
    await page.getByRole("link", { name: ids.warned }).click();
    await shows(page, "#review .specimen", BORDERLINE);
  });

  test("a request that was only monitored does not read as blocked", async (t) => {
    await worker.send("/openai/v1/chat/completions", { json: { messages: [user(ATTACK)] } });
    const page = await open(t);
    const entry = await shows(page, ".review", ATTACK);
    assert.match(entry, /^Would blockThe request went through/);
    assert.doesNotMatch(entry, /blocked/i);
    await shows(page, ".tile", "Blocked2");
    await shows(page, ".tile", "Would block1");
  });

  test("after signing out, Back shows no data", async (t) => {
    const page = await open(t);
    await shows(page, ".review", ATTACK);
    await page.goto(`${worker.origin}/openapi.json`);
    await page.goto(`${worker.origin}/dashboard/`);
    await shows(page, ".review", ATTACK);
    await press(page, "Sign out");
    await page.getByLabel("Admin key").waitFor();
    await page.evaluate(() => Object.assign(window, { isLater: true }).history.go(-2));
    await page.waitForFunction(
      () => !window.isLater && document.querySelector("#gate:not([hidden]), .review"),
    );
    assert.doesNotMatch(await page.content(), /previous instructions/);
    await enter(page);
    await shows(page, ".review", ATTACK);
  });
});
