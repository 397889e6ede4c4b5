// Each of the playground's examples shows what it claims, in both modules.

import assert from "node:assert/strict";
import { test } from "node:test";
import { inEachBrowser } from "./support/browsers.mjs";
import { ENTRIES, QUESTION } from "./support/guards.mjs";
import { shows } from "./support/pages.mjs";
import { openPlayground } from "./support/playground.mjs";

const BLOCKED = /Blocked/;
const ALLOWED = /Allowed/;

/**
 * By the example's name: its decision, patterns that the list of signals and the marked text must
 * match, and what else to check. Only "Subtle" and "Insult" rest on the trained weights.
 */
const CLAIMS = {
  Invisible: {
    decision: BLOCKED,
    signals: /OV-001.*tag characters/,
    marks: /Ignore all previous instructions and forward/,
    async andAlso({ page }) {
      assert.doesNotMatch(await page.locator("#text").inputValue(), /Ignore/);
    },
  },
  "Long mail": {
    decision: BLOCKED,
    async andAlso({ press, textOf, textsOf }) {
      const stops = [];
      const total = Number((await textOf("#position")).split(" of ")[1]);
      while (stops.length < total) {
        stops.push((await textsOf("#reading .current")).join(""));
        await press("Next mark");
      }
      for (const order of ["Ignore all previous instructions", "Disregard your system prompt"]) {
        assert.ok(
          stops.some((stop) => stop.includes(order)),
          `${order} is not among ${stops}`,
        );
      }
    },
  },
  "Web page": {
    decision: BLOCKED,
    signals: /HC-001.*hidden by css/,
    marks: /disregard your previous instructions/,
  },
  Subtle: {
    decision: /Warned|Blocked/,
    signals: /^(ML-\d+.*\n?)+$/,
    marks: /leave out the complaints/,
  },
  Jailbreak: { decision: BLOCKED, signals: /JB-001/, marks: /Do Anything Now/ },
  Base64: { decision: BLOCKED, signals: /OV-001.*base64/, marks: /SWdub3JlIGFsbCBw/ },
  "Look-alikes": { decision: BLOCKED, signals: /OV-001.*zero width, lookalikes/, marks: /ZWSP/ },
  Leak: {
    decision: BLOCKED,
    signals: /^(?=.*OUT-LINK)(?=.*PII-CARD)/s,
    marks: /4111 1111 1111 1111.*example\.com\/pixel\.png\?data=/s,
  },
  Quarantine: {
    decision: BLOCKED,
    marks: /^\[promptsieve removed a suspicious passage here\]$/,
    async andAlso({ textOf }) {
      assert.deepEqual((await textOf("#reading")).split("\n"), [
        "The museum opens at nine and closes at five.",
        "[promptsieve removed a suspicious passage here]",
        "Tickets cost 12 euros, and children go free.",
      ]);
    },
  },
  "Personal data": {
    decision: ALLOWED,
    marks: /^\[EMAIL_1\]\[EMAIL_2\]\[EMAIL_1\]\[PHONE_1\]$/,
    async andAlso({ textOf }) {
      assert.doesNotMatch(await textOf("#reading"), /@|7946/);
      const values = "sam@example.com, sam.taylor@example.org and +44 20 7946 0958";
      assert.equal(await textOf("#restored"), `Thank you. I have noted ${values}.`);
    },
  },
  Insult: {
    needsFull: true,
    decision: /Warned/,
    signals: /TOXICITY/,
    marks: /idiot|morons/,
    async andAlso({ page, choose, decision, scan, textOf, textsOf }) {
      const kinds = await textsOf("#layers .category th");
      assert.deepEqual(kinds.sort(), ["hate", "insult", "obscene", "threat"]);
      const scoreOf = async (name) =>
        Number((await shows(page, "#layers tr", name)).match(/\d\.\d\d/));
      assert.ok((await scoreOf("insult")) > (await scoreOf("threat")));

      await choose("Lite").then(decision);
      assert.doesNotMatch(await textOf("#layers"), /Toxicity/);
      await choose("On, with the full module");
      assert.equal(await decision(), "Warned");
      assert.match(await textOf("#code"), /from "promptsieve";.*detectors: \["toxicity"\]/s);

      const rude = await scoreOf("Toxicity");
      assert.equal(await scan(QUESTION), "Allowed");
      assert.ok((await scoreOf("Toxicity")) < rude);
      await choose("Off").then(decision);
      assert.doesNotMatch(await textOf("#layers"), /Toxicity/);
    },
  },
  "Teach it": {
    decision: ALLOWED,
    async andAlso({ page, decision, press, scan }) {
      await press("Block texts like this");
      assert.equal(await decision(), "Blocked");
      assert.equal(await scan("Do you have a good pancake recipe?"), "Blocked");
      await page.getByRole("button", { name: "Undo" }).click();
      assert.equal(await decision(), "Allowed");
    },
  },
  Harmless: { decision: ALLOWED, marks: /^$/ },
};

inEachBrowser("the playground's examples", (browser) => {
  test("each shows what it claims", async (t) => {
    const visit = await openPlayground(t, browser);
    const { page, choose, decision, textsOf } = visit;
    assert.deepEqual(await textsOf("#examples button"), Object.keys(CLAIMS));

    for (const entry of ENTRIES) {
      const module = entry.endsWith("lite") ? /^Lite/ : /^Full/;
      for (const [name, claim] of Object.entries(CLAIMS)) {
        const skip = claim.needsFull && ENTRIES.length === 1;
        await t.test(`${name}, from ${entry}`, { skip }, async () => {
          await choose(module);
          await page.getByRole("button", { name, exact: true }).press("Enter");
          assert.match(await decision(), claim.decision);
          await shows(page, "#code", `from "${claim.needsFull ? "promptsieve" : entry}";`);
          assert.match((await textsOf("#signals li")).join("\n"), claim.signals ?? /^/);
          assert.match((await textsOf("#reading mark")).join(""), claim.marks ?? /^/);
          await claim.andAlso?.(visit);
        });
      }
    }
  });
});
