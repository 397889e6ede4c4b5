// The playground while its module is on the way, stalls or fails.

import assert from "node:assert/strict";
import { once } from "node:events";
import { statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { inEachBrowser } from "./support/browsers.mjs";
import { ENTRIES, QUESTION } from "./support/guards.mjs";
import { shows } from "./support/pages.mjs";
import { openPlayground, site } from "./support/playground.mjs";

const FIRST_BYTES = 1_000_000;

/** An answer that stops after its first bytes, until `finish` is called. */
function stalling() {
  const answer = (body, bytes, response) => {
    body.write(bytes.subarray(0, FIRST_BYTES));
    body.flush();
    answer.finish = () => body.end(bytes.subarray(FIRST_BYTES));
    answer.closed = once(response, "close");
  };
  return answer;
}

const withOwnClock = (page) => page.clock.install();

inEachBrowser("the playground's download", (browser) => {
  test("shows true progress, outlasts a stall, and scans what was typed meanwhile", async (t) => {
    const slow = stalling();
    const options = { answers: { "/lite.wasm": slow }, beforeLoad: withOwnClock };
    const { page, decision } = await openPlayground(t, browser, options);
    await shows(page, "#progress-text", "Loading the lite module: 1.0 of");
    const { value, max } = await page
      .locator("#progress")
      .evaluate(({ value, max }) => ({ value, max }));
    assert.ok(value > 0.9 * FIRST_BYTES && value <= FIRST_BYTES, `${value}`);
    assert.equal(max, statSync(join(site, "lite.wasm")).size);
    await page.locator("#text").fill(QUESTION);
    await shows(page, "#decision", "Not scanned");
    await page.clock.fastForward("01:00");
    await shows(page, "#load-error", "has stalled");

    slow.finish();
    assert.equal(await decision(), "Allowed");
    await page.clock.fastForward("01:00");
    assert.equal(
      await page.locator("#progress, #retry, #load-error").filter({ visible: true }).count(),
      0,
    );
  });

  test("starts a stalled full module again", { skip: ENTRIES.length === 1 }, async (t) => {
    const stalled = stalling();
    const answers = { "/full.wasm": stalled };
    const options = { answers, beforeLoad: withOwnClock };
    const { page, decision, choose, press } = await openPlayground(t, browser, options);
    await choose(/^Full/);
    await shows(page, "#progress-text", "Loading the full module: 1.0 of");
    await page.clock.fastForward("01:00");
    await shows(page, "#load-error", "The download of the full module has stalled");

    await choose("Lite");
    assert.equal(await decision(), "Blocked");
    assert.equal(await page.locator("#retry").isVisible(), false);

    await choose(/^Full/);
    delete answers["/full.wasm"];
    await press("Try again");
    assert.equal(await decision(), "Blocked");
    assert.doesNotMatch(await shows(page, "#layers tr", "Transformer"), /only in the full/);
    await stalled.closed;
  });

  test("says why a module did not load, and tries again", async (t) => {
    const answers = { "/playground/lite/worker.js": 404 };
    const { page, decision, press } = await openPlayground(t, browser, { answers });
    await shows(page, "#load-error", "its Web Worker did not start");

    Object.assign(answers, { "/playground/lite/worker.js": undefined, "/lite.wasm": 404 });
    await press("Try again");
    await shows(page, "#load-error", "/lite.wasm answered 404");

    answers["/lite.wasm"] = (body) => body.end("<html>Sign in to this network</html>");
    await press("Try again");
    await shows(page, "#load-error", /magic/);
    await shows(page, "#decision", "Not scanned");

    answers["/lite.wasm"] = undefined;
    await press("Try again");
    assert.equal(await decision(), "Blocked");
  });
});
