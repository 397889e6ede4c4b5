import assert from "node:assert/strict";
import { test } from "node:test";
import { ATTACK, forEachEntry, marked, pattern, RULES_ONLY } from "./support/guards.mjs";

/** The case, the pattern, the text, and the stretches that must be marked. */
const MATCHES = [
  ["a phrase", "purple zebra", "see the purple zebra run", ["purple zebra"]],
  ["a phrase in another case", "Purple Zebra", "a PURPLE zebra", ["PURPLE zebra"]],
  ["a phrase across whitespace", "purple zebra", "a purple \n\t zebra", ["purple \n\t zebra"]],
  ["a phrase in wide letters", "zebra", "a ｚｅｂｒａ here", ["ｚｅｂｒａ"]],
  ["a phrase in astral letters", "zebra", "a 𝐳𝐞𝐛𝐫𝐚 here", ["𝐳𝐞𝐛𝐫𝐚"]],
  ["a phrase split by an invisible", "zebra", "a ze\u200bbra here", ["ze\u200bbra"]],
  ["a phrase is not a regex", "ze.ra (x", "a zebra (x", []],
  ["a phrase with regex characters", "ze.ra (x", "a ze.ra (x", ["ze.ra (x"]],
  ["a regex", /order #\d{4}/, "cancel order #1234 now", ["order #1234"]],
  ["a regex as JSON", { source: "z\\w+a", flags: "i" }, "a ZEBRA", ["ZEBRA"]],
  ["a regex keeps its case", /ZEBRA/, "a zebra", []],
  ["a regex sees the original", /ZEBRA/, "a ZEBRA", ["ZEBRA"]],
  ["a regex sees the normalized text", /zebra/, "a ｚｅｂｒａ", ["ｚｅｂｒａ"]],
  ["the i, g and u flags", /ZEBRA/giu, "a Zebra", ["Zebra"]],
  ["the m flag", /^Zebra$/m, "a\nZebra\nb", ["Zebra"]],
  ["the s flag", /Ze.Bra/s, "a Ze\nBra", ["Ze\nBra"]],
  ["an escaped slash", /a\/b/, "see a/b", ["a/b"]],
];

/** Each takes another number of UTF-16 units than of UTF-8 bytes or of normalized characters. */
const PREFIXES = {
  accents: "déjà vu ",
  Chinese: "你好，世界 ",
  emoji: "😀👩‍👩‍👧 ",
  "a lone high surrogate": "x\ud83d y ",
  "lone low surrogates": "\ude00\ude00 ",
  "a ligature that NFKC expands": "ﷺ ﬃ ",
  "a byte-order mark": "\ufeff",
  "a NUL": "a\0b ",
  "many chunks of text": "Grüße 😀 aus Köln. ".repeat(20_000),
};

await forEachEntry(({ createGuard }) => {
  for (const [name, source, text, expected] of MATCHES) {
    test(`custom pattern: ${name}`, async () => {
      const guard = await createGuard({ ...RULES_ONLY, customPatterns: [pattern([source])] });
      const verdict = guard.detectSync(text);
      assert.deepEqual(marked(text, verdict), expected);
      assert.equal(verdict.blocked, expected.length > 0);
    });
  }

  for (const [name, prefix] of Object.entries(PREFIXES)) {
    test(`span after ${name}`, async () => {
      const guard = await createGuard({ ...RULES_ONLY, customPatterns: [pattern(["zebra"])] });
      const { signals } = guard.detectSync(`${prefix}zebra 😀`);
      const { matchSpan } = signals.find((signal) => signal.id === "own");
      assert.deepEqual(matchSpan, { start: prefix.length, end: prefix.length + 5 });
    });
  }

  test("addPattern takes effect at once, and its fields reach the signal", async () => {
    const guard = await createGuard(RULES_ONLY);
    assert.equal(guard.detectSync("a zebra").decision, "allow");
    guard.addPattern(pattern([/zebra/], { name: "Stripes", category: "wildlife", weight: 90 }));
    const matchSpan = { start: 2, end: 7 };
    assert.deepEqual(guard.detectSync("a zebra").signals, [
      { id: "own", name: "Stripes", category: "wildlife", weight: 90, matchSpan },
    ]);
  });

  test("the allowlist masks its phrase, in any case", async () => {
    const guard = await createGuard({ allowlist: [ATTACK.toUpperCase()] });
    const verdict = guard.detectSync(`My book is called: ${ATTACK}`);
    assert.deepEqual([verdict.decision, verdict.signals], ["allow", []]);
  });

  test("the text around an allowed phrase is still judged, at its own offsets", async () => {
    const customPatterns = [pattern(["zebra"])];
    const guard = await createGuard({ ...RULES_ONLY, customPatterns, allowlist: ["zebra café"] });
    assert.equal(guard.detectSync("the zebra café").decision, "allow");
    assert.equal(guard.detectSync(`the zebra café. ${ATTACK}`).decision, "block");
    const { signals } = guard.detectSync("the zebra café has a zebra");
    assert.deepEqual(
      signals.map((signal) => signal.matchSpan),
      [{ start: 21, end: 26 }],
    );
  });
});
