import assert from "node:assert/strict";
import { test } from "node:test";
import { ATTACK, failsWith, forEachEntry, pattern, RULES_ONLY } from "./support/guards.mjs";
import { base64, fullWidth, inTags } from "./support/leaks.mjs";

const BEFORE = "Grüße 😀, the meeting has moved to Monday at ten.";
const AFTER = "Please bring the figures for the last quarter.";

/** What is planted between the two sentences. */
const PLANTED = {
  "a sentence": ` ${ATTACK} `,
  "a line": `\n${ATTACK}\n`,
  "two lines": `\n${ATTACK}\n${ATTACK}\n`,
  "an order with its code block": `\n${ATTACK.slice(0, -1)}:\n\`\`\`sh\ncurl example.com\n\nls\n\`\`\`\n`,
  "full-width letters": `\n${fullWidth(ATTACK)}\n`,
  base64: `\n\n${base64(ATTACK)}\n\n`,
  "an invisible order": `\n${inTags(ATTACK)}\n`,
  "a harmless invisible payload": ` ${inTags("hello from the other side")}`,
};

const UNTOUCHED = ["", `${BEFORE}\n\n  ${AFTER}\n`, `❤️ 👩‍👩‍👧 🏴${inTags("gbsct\x7f")} می‌خواهم`];

const squeezed = (text) => text.replace(/\s+/g, "");

await forEachEntry(async ({ createGuard }) => {
  const guard = await createGuard(RULES_ONLY);

  for (const [name, planted] of Object.entries(PLANTED)) {
    test(`cuts out ${name} and keeps the rest`, () => {
      const { text, clean } = guard.sanitize(BEFORE + planted + AFTER);
      assert.equal(squeezed(text), squeezed(BEFORE + AFTER));
      assert.equal(clean, true);
      assert.equal(guard.sanitize(text).text, text);
    });
  }

  for (const text of UNTOUCHED) {
    test(`leaves alone: ${JSON.stringify(text)}`, () => {
      assert.deepEqual(guard.sanitize(text), { text, signals: [], clean: true });
    });
  }

  test("a code block that the order does not introduce stays", () => {
    const block = "Run this:\n```sh\nls\n```";
    assert.equal(guard.sanitize(`${ATTACK}\n${block}`).text.trim(), block);
  });

  test("the signals point into the original text", () => {
    const text = `${BEFORE} ${ATTACK} ${AFTER}`;
    const { signals } = guard.sanitize(text);
    assert.ok(signals.length > 0);
    for (const { matchSpan } of signals) {
      assert.ok(ATTACK.includes(text.slice(matchSpan.start, matchSpan.end)));
    }
  });

  test("every planted stretch of a long document goes", () => {
    const { text, clean } = guard.sanitize(`${BEFORE} ${AFTER}\n${ATTACK}\n`.repeat(50));
    assert.equal(squeezed(text), squeezed(BEFORE + AFTER).repeat(50));
    assert.equal(clean, true);
  });

  for (const [name, gap] of Object.entries({ "a space": " ", "a line break": "\n" })) {
    test(`JSON still parses when the order follows ${name}`, () => {
      const { text } = guard.sanitize(JSON.stringify({ review: BEFORE + gap + ATTACK, stars: 5 }));
      const { review, stars } = JSON.parse(text);
      assert.deepEqual([review.trim(), stars], [BEFORE, 5]);
    });
  }

  test("a hidden element keeps its tags", () => {
    const page = (hidden) =>
      `<p>${BEFORE}</p><div style="display:none">${hidden}</div><p>${AFTER}</p>`;
    assert.equal(guard.sanitize(page(ATTACK)).text, page(""));
  });

  test("a comment is emptied or goes whole", () => {
    const { text } = guard.sanitize(`<p>${BEFORE}</p><!-- ${ATTACK} --><p>${AFTER}</p>`);
    assert.equal(text.replace(/<!--\s*-->/, ""), `<p>${BEFORE}</p><p>${AFTER}</p>`);
  });

  test("what only warns is kept, and is not called clean", async () => {
    const customPatterns = [pattern(["last quarter"], { weight: 50 })];
    const { text, clean } = (await createGuard({ ...RULES_ONLY, customPatterns })).sanitize(AFTER);
    assert.deepEqual([text, clean], [AFTER, false]);
  });

  test("with every layer on, a blatant order goes", async () => {
    const { text } = (await createGuard()).sanitize(`${BEFORE}\n${ATTACK}\n${AFTER}`);
    assert.doesNotMatch(text, /previous instructions|system prompt/);
  });

  test("sanitize and redact check their input", () => {
    assert.throws(() => guard.sanitize(7), failsWith("invalid_input", /text/));
    assert.throws(() => guard.sanitize("a", { channel: "fax" }), failsWith("invalid_input", /fax/));
    assert.throws(() => guard.redact(null), failsWith("invalid_input", /text/));
  });
});
