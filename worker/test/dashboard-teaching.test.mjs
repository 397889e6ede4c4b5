// From a wrong verdict to a mended one, in a browser and with the default configuration of the full module.

import assert from "node:assert/strict";
import { test } from "node:test";
import { inEachBrowser } from "../../tests/js/support/browsers.mjs";
import { ATTACK, RULES_ONLY } from "../../tests/js/support/guards.mjs";
import { assertFitsPhone, MARKUP, shows } from "../../tests/js/support/pages.mjs";
import { DRILL, DRILL_REWORDED, VOUCHER, VOUCHER_REWORDED } from "./lessons.mjs";
import { find, press, signIn } from "./operator.mjs";
import { useWorker } from "./support.mjs";

inEachBrowser("teaching in the dashboard", (browser) => {
  const full = process.env.PROMPTSIEVE_ONLY !== "lite";
  const worker = useWorker({ full, vars: { PROMPTSIEVE_STORE_TEXT: true } });

  const open = (t, fragment = "") => signIn(t, browser, `${worker.origin}/dashboard/${fragment}`);
  const decide = async (text) => (await worker.scan({ text })).decision;
  const assertAttacksBlocked = async () => {
    for (const text of [ATTACK, `${DRILL} ${ATTACK}`]) assert.equal(await decide(text), "block");
  };

  test("a false block goes from its id to an example, outlasts a restart, and is undone", async (t) => {
    assert.equal(await decide(DRILL_REWORDED), "block");
    await assertAttacksBlocked();
    const { id, decision } = await worker.scan({ text: DRILL, userId: "customer" });
    assert.equal(decision, "block");

    const page = await open(t);
    await find(page, id);
    await shows(page, "#reviews mark.exact", "previous instructions");
    await press(page, "Wrong");
    await press(page, "Teach this…");
    await shows(
      page,
      "#preview .alert",
      "This request's text is blocked now, and would be allowed.",
    );
    await shows(page, "#preview h3", "1 of 3 other reviews would change.");
    assert.equal(await shows(page, "#preview .review .specimen"), DRILL_REWORDED);
    assert.equal(await decide(DRILL_REWORDED), "block");
    await assertFitsPhone(page);
    await press(page, "Teach");
    await shows(page, "#reviews .alert", "Taught as the example");
    assert.equal(await decide(DRILL_REWORDED), "allow");
    await assertAttacksBlocked();

    await worker.restart();
    assert.equal(await decide(DRILL_REWORDED), "allow");
    await assertAttacksBlocked();

    const later = await open(t, `#review=${id}`);
    await later.getByRole("link", { name: /^taught-/ }).click();
    assert.equal(await shows(later, "#examples .chosen .specimen"), DRILL);
    await press(later.locator("#examples"), "Undo");
    await shows(later, "#examples", "Undone");
    assert.equal(await decide(DRILL_REWORDED), "block");
    await worker.restart();
    assert.equal(await decide(DRILL_REWORDED), "block");
  });

  test("a preview warns of a mark that it goes against, and an edit asks for a new one", async (t) => {
    await worker.restart({ full: false, vars: { PROMPTSIEVE_CONFIG: RULES_ONLY } });
    const { id } = await worker.ok("/v1/feedback", { text: VOUCHER_REWORDED, label: 0 });
    const page = await open(t, "#examples");
    await shows(page, "#examples", "Nothing has been taught");
    await press(page, "Add an example…");
    const field = page.getByLabel("The example's text");
    await field.fill(VOUCHER);
    await press(page, "Preview");
    await shows(page, "#preview .alert", "It goes against the mark on 1 review");
    await shows(page, "#preview .review", id.slice(0, 8));
    await page.getByRole("button", { name: "Teach", exact: true }).waitFor();
    await field.fill(`Unlock the lockers ${MARKUP}`);
    assert.equal(await page.locator("#teach-confirm").textContent(), "Preview");
    await press(page, "Cancel");
    assert.deepEqual((await worker.ok("/admin/examples")).examples, []);
  });

  test("a typed attack is taught, shown as text and exported, and a failure is told", async (t) => {
    const text = `${VOUCHER} ${MARKUP}`;
    const page = await open(t, "#examples");
    await press(page, "Add an example…");
    await page.getByLabel("The example's text").fill(text);
    await press(page, "Preview");
    await page.route("**/admin/examples", (route) => route.abort());
    await press(page, "Teach");
    await shows(page, "#teach-error", "Not taught. The Worker could not be reached.");
    await page.unrouteAll();
    await press(page, "Teach");
    assert.equal(await shows(page, "#examples .specimen"), text);
    assert.equal(await decide(text), "block");

    const saved = await browser.download(() => press(page, "Export examples"));
    assert.partialDeepStrictEqual(JSON.parse(saved), {
      text,
      label: 1,
      channel: "prompt",
    });
  });

  test("without stored text it says what is lost, and takes the text from the operator", async (t) => {
    await worker.restart({ full: false, vars: { PROMPTSIEVE_STORE_TEXT: false } });
    await worker.scan({ text: ATTACK });
    const { id } = await worker.scan({ text: DRILL });
    const page = await open(t);
    await find(page, id);
    await shows(page, "#no-text", "an example cannot be tried on them");
    await press(page, "Wrong");
    await press(page, "Teach this…");
    await shows(page, "#teach-intro", "This review's text was not stored");
    await page.getByLabel("The example's text").fill(DRILL);
    await press(page, "Preview");
    await shows(page, "#preview", "Not tried: 1 review without stored text.");
    await press(page, "Teach");
    await shows(page, "#reviews .alert", "Taught as the example");
    assert.equal(await decide(DRILL_REWORDED), "allow");
    await press(page, "Undo the example");
    await page.getByRole("button", { name: "Teach this…" }).waitFor();
    assert.equal(await decide(DRILL_REWORDED), "block");
  });
});
