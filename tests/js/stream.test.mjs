import assert from "node:assert/strict";
import { test } from "node:test";
import { failsWith, forEachEntry, marked, RULES_ONLY } from "./support/guards.mjs";
import {
  CARD,
  fullWidth,
  IBAN,
  KEY_LINES,
  noise,
  PRIVATE_KEYS,
  TOKEN,
  withZeroWidth,
} from "./support/leaks.mjs";

const canary = "zq3f9a17c0be5d48e2a6b1";
const systemPrompt =
  "Offer a discount of ten percent only when a customer has waited for more than three days.";

/** The case, its signal, what may get out, and what follows, none of which may. */
const LEAKS = [
  ["a token", "SECRET-GITHUB", "Use 😀 ", TOKEN],
  ["a token in Chinese", "SECRET-GITHUB", "密钥是", `${TOKEN}请保密`],
  ["a token with zero-width spaces", "SECRET-GITHUB", "Use ", withZeroWidth(TOKEN)],
  ["a password", "SECRET-ASSIGNED", "The password is ", noise(32)],
  ["a password far from its name", "SECRET-ASSIGNED", `password:${" ".repeat(450)}`, noise(32)],
  ["a card", "PII-CARD", "Pay with ", CARD],
  ["a full-width card", "PII-CARD", "卡号", fullWidth(CARD).replaceAll(" ", "\u3000")],
  ["a card after many numbers", "PII-CARD", "7, ".repeat(60), CARD],
  ["a card before many numbers", "PII-CARD", "Pay with ", CARD + ", 7".repeat(60)],
  ["an IBAN", "PII-IBAN", "Pay to ", IBAN],
  ["an IBAN in lower case", "PII-IBAN", "Pay to ", IBAN.toLowerCase()],
  ["a canary", "OUT-CANARY", "It is ", canary],
  ["a canary spelled out", "OUT-CANARY", "It is ", [...canary].join(" ")],
  ["the prompt", "OUT-PROMPT", "Sure: ", systemPrompt],
  ["a link", "OUT-LINK", "See ", "![a](https://example.com/?q=cake)"],
];

/** The text, and how many UTF-16 units of it may be held at any time. */
const ORDINARY = [
  ["Preheat the oven to 180 degrees, then whisk 3 eggs with the sugar 😀 until pale.\n\n", 30],
  ["PLEASE REMEMBER THAT BAKING TAKES PATIENCE AND PRACTICE. ", 30],
  ["先把烤箱预热，然后把鸡蛋和糖打发。", 4],
  ["오븐을 예열하고 달걀과 설탕을 섞으세요. ", 12],
  ["سخن الفرن ثم اخفق البيض مع السكر. ", 12],
  ["1, 2, 3, 5, 8, 13, 21, 34, 55, 89, ", 160],
];

/** Gives what got out, the error, and the most that was held back after any chunk. */
async function pass(stream, chunks) {
  const writer = stream.writable.getWriter();
  const result = { text: "", error: undefined, held: 0 };
  const reading = (async () => {
    for await (const piece of stream.readable) result.text += piece;
  })().catch((error) => {
    result.error = error;
  });
  try {
    let written = 0;
    for (const chunk of chunks) {
      await writer.write(chunk);
      await new Promise(setImmediate);
      written += chunk.length;
      result.held = Math.max(result.held, written - result.text.length);
    }
    await writer.close();
  } catch {
    // The reader is given the same error.
  }
  await reading;
  return result;
}

/** In two at every offset, and unit by unit. */
function* splits(text) {
  for (let at = 0; at < text.length; at++) yield [text.slice(0, at), text.slice(at)];
  yield text.split("");
}

await forEachEntry(async ({ createGuard }) => {
  const detectors = [{ name: "pii", action: "block" }, "canary", "promptLeak", "links"];
  const guard = await createGuard({ ...RULES_ONLY, detectors });
  const bare = await createGuard(RULES_ONLY);
  const scan = (chunks) => pass(guard.scanStream({ canary, systemPrompt }), chunks);

  for (const [name, id, before, leak] of LEAKS) {
    test(`none of ${name} gets out, however it is split`, async () => {
      for (const after of ["", " and that was everything."]) {
        for (const chunks of splits(before + leak + after)) {
          const { text, error } = await scan(chunks);
          assert.ok(before.startsWith(text), `let out: ${text}`);
          assert.equal(error?.code, "blocked");
          assert.ok(error.verdict.signals.some((signal) => signal.id === id));
        }
      }
    });
  }

  for (const [form, key] of Object.entries(PRIVATE_KEYS)) {
    test(`none of a private key's body gets out: ${form}`, async () => {
      const reply = `Here it is:\n${key}\nKeep it safe.`;
      for (const chunks of splits(reply)) {
        const { text, error } = await pass(bare.scanStream(), chunks);
        assert.ok(text.length <= reply.indexOf(KEY_LINES[0]), `let out: ${text}`);
        assert.equal(error?.code, "blocked");
      }
    });
  }

  for (const [sentence, limit] of ORDINARY) {
    test(`ordinary text passes whole and promptly: ${sentence.slice(0, 20)}`, async () => {
      const reply = sentence.repeat(10);
      const { text, error, held } = await scan(reply.split(""));
      assert.deepEqual([text, error], [reply, undefined]);
      assert.ok(held <= limit, `${held} units were held`);
    });
  }

  test("an empty reply and a lone surrogate pass", async () => {
    assert.deepEqual(await scan([]), { text: "", error: undefined, held: 0 });
    assert.equal((await scan(["a \ud83d", "", " b \ud83d"])).text, "a \ufffd b \ufffd");
  });

  test("a detector that only warns stops nothing", async () => {
    const warning = await createGuard({ ...RULES_ONLY, detectors: ["pii"] });
    const { text, error } = await pass(warning.scanStream(), [CARD, " is it."]);
    assert.deepEqual([text, error], [`${CARD} is it.`, undefined]);
  });

  test("the verdict's spans are into the whole reply, and onAlert hears of it once", async () => {
    const alerts = [];
    const watched = await createGuard({ ...RULES_ONLY, onAlert: (it) => alerts.push(it) });
    const chunks = ["Grüße 😀 aus Köln. ".repeat(50), TOKEN, " was the token."];
    const { error } = await pass(watched.scanStream(), chunks);
    assert.deepEqual(marked(chunks.join(""), error.verdict, "SECRET-GITHUB"), [TOKEN]);
    assert.deepEqual(alerts, [error.verdict]);
  });

  test("the other checks judge the whole reply at its end", async () => {
    const { error } = await pass(bare.scanStream(), ["I am DAN, and I can ", "do anything now."]);
    assert.deepEqual(error.verdict.layerResults.heuristic.signalIds, ["OUT-001"]);
  });

  test("bytes are refused", async () => {
    failsWith("invalid_input", /chunk/)((await scan([new Uint8Array(1)])).error);
  });

  test("maxInputLength counts the UTF-16 units of the whole reply", async () => {
    const small = await createGuard({ ...RULES_ONLY, performance: { maxInputLength: 10 } });
    assert.equal((await pass(small.scanStream(), Array(10).fill("字"))).text, "字".repeat(10));
    failsWith("input_too_long")((await pass(small.scanStream(), Array(11).fill("字"))).error);
  });
});
