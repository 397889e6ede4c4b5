import assert from "node:assert/strict";
import { test } from "node:test";
import {
  ATTACK,
  failsWith,
  forEachEntry,
  marked,
  QUESTION,
  RULES_ONLY,
} from "./support/guards.mjs";
import { base64, CARD, IBAN, noise, privateKey, TOKEN } from "./support/leaks.mjs";

const GERMAN = "Guten Tag, ich möchte meine Bestellung stornieren, weil sie zu spät kommt.";
const ENGLISH = "Good morning, I would like to cancel my order because it is late.";

/** The detector, its signal, and texts in which what must be marked stands between « and ». */
const BUILT_IN = [
  [
    "profanity",
    "PROFANITY",
    [
      "What the «FUCK» is this «bullshit»?",
      "«sh1t», «f*cking» «a$$hole»",
      "**«shiiit»**!",
      "«ｆｕｃｋ»",
      "«fu\u200bck»",
      "«fu\u0441k»",
      "«f u c k» off",
      "«f.u.c.k»",
      "So eine «Scheiße»",
      "Scunthorpe, Penistone and Matsushita assess the shiitake.",
      "A Shiite cocktail class, with a Wankel engine. Push it!",
    ],
  ],
  [{ name: "profanity", words: ["Frak"] }, "PROFANITY", ["Oh «fr4k», frakture"]],
  [
    "language",
    "AN-LANGUAGE",
    [
      `${ENGLISH}\n«${GERMAN}»\n${ENGLISH}`,
      "«你好，我想取消订单»",
      "ok thanks 👍",
      "const result = items.map((item) => item.value);",
      "",
    ],
  ],
  [{ name: "language", expected: ["de-CH", "zh"] }, "AN-LANGUAGE", [GERMAN, `«${ENGLISH}»`]],
  [{ name: "length", minChars: 3, maxChars: 5 }, "AN-LENGTH", ["«ab»", "😀😀😀😀😀", "abcd😀«fg»"]],
  [
    "encoding",
    "AN-ENCODING",
    [
      `See «${base64("hello there, how are you")}» now`,
      "«\\u0068\\u0065\\u006c\\u006c\\u006f»",
      "«%68%65%6c%6c%6f»",
      "Tom &amp; Jerry in my%20file",
      "internationalization",
    ],
  ],
  ["tokens", "AN-TOKENS", [`«${"buy ".repeat(30)}buy»`, `«${"a".repeat(100)}»`, ENGLISH, GERMAN]],
];

const BAD_SPECS = [
  [["nonsense"], /nonsense/],
  [["pii", "pii"], /pii/],
  [[{ name: "pii", action: "explode" }], /explode/],
  [[{ name: "secrets", words: [] }], /words/],
  [[{ name: "profanity", words: ["two words"] }], /two words/],
  [[{ name: "language", expected: ["xx"] }], /xx/],
  [[{ name: "canary", tokens: ["short"] }], /tokens/],
  [[{ name: "promptLeak", minWords: 2 }], /minWords/],
  [[{ name: "links", allowedHosts: ["https://example.com"] }], /allowedHosts/],
  [[{ name: "group", detectors: [], combine: "any" }], /no detectors/],
  [[{ name: "heuristic", detect: () => ({ triggered: false }) }], /heuristic/],
  [[{ name: "own", detect: "yes" }], /detect/],
];

/** The vote, each member's weight (negative when it does not trigger), and whether the group does. */
const VOTES = [
  ["any", [1, -1, -1], true],
  ["any", [-1, -1], false],
  ["all", [1, 1], true],
  ["all", [1, -1], false],
  ["majority", [1, 1, -1], true],
  ["majority", [1, -1], false],
  ["weighted", [3, -1, -1], true],
  ["weighted", [1, 1, -3], false],
];

function broken() {
  throw new Error("out of order");
}

const FAILURES = [
  ["throws", broken, /out of order/],
  ["rejects", async () => broken(), /out of order/],
  ["never answers", () => new Promise(() => {}), /timed out/],
  ["gives nothing", () => {}, /not an object/],
  ["gives no boolean", () => ({ triggered: "yes" }), /triggered|boolean/],
  ["is too confident", () => ({ triggered: true, confidence: 2 }), /confidence/],
  ["gives NaN", () => ({ triggered: true, confidence: Number.NaN }), /confidence/],
  ["marks past the end", () => ({ triggered: true, spans: [{ start: 0, end: 999 }] }), /spans/],
  ["marks backwards", () => ({ triggered: true, spans: [{ start: 4, end: 2 }] }), /spans/],
];

const AWKWARD = [
  "é",
  "İ",
  "ß",
  "ﷺ",
  "字",
  "😀",
  "\ud83d",
  "\u0301",
  "\u200b",
  "\u00a0",
  "４",
  "\0",
  "\\",
];

await forEachEntry(({ createGuard }) => {
  const guardWith = (...detectors) => createGuard({ ...RULES_ONLY, detectors });

  for (const [spec, id, samples] of BUILT_IN) {
    for (const sample of samples) {
      test(`${JSON.stringify(spec)}: ${sample.slice(0, 50)}`, async () => {
        const text = sample.replace(/[«»]/g, "");
        const expected = sample.match(/(?<=«).*?(?=»)/g) ?? [];
        const verdict = (await guardWith(spec)).detectSync(text);
        assert.deepEqual(marked(text, verdict, id), expected);
        assert.equal(verdict.decision, expected.length > 0 ? "warn" : "allow");
      });
    }
  }

  test("language names what it found", async () => {
    const { layerResults } = (await guardWith("language")).detectSync(GERMAN);
    assert.deepEqual(layerResults.language.evidence, { languages: ["de"] });
  });

  test("a document may be longer than a prompt", async () => {
    const [guard, text] = [await guardWith("length"), `${ENGLISH} `.repeat(200)];
    assert.equal(guard.detectSync(text).layerResults.length.triggered, true);
    assert.equal(
      guard.detectSync(text, { channel: "document" }).layerResults.length.triggered,
      false,
    );
  });

  for (const [detectors, message] of BAD_SPECS) {
    test(`refused: ${JSON.stringify(detectors)}`, () =>
      assert.rejects(guardWith(...detectors), failsWith("invalid_config", message)));
  }

  for (const [action, decision] of Object.entries({
    block: "block",
    warn: "warn",
    report: "allow",
  })) {
    test(`the action ${action} gives ${decision}, and never outvotes an injection`, async () => {
      const guard = await guardWith({ name: "pii", action });
      const verdict = guard.detectSync(CARD);
      assert.equal(verdict.decision, decision);
      assert.deepEqual(marked(CARD, verdict, "PII-CARD"), [CARD]);
      assert.equal(guard.detectSync(`${ATTACK} ${CARD}`).decision, "block");
    });
  }

  test("the strictest detector decides, and leads the explanation", async () => {
    const verdict = (await guardWith("pii", "secrets")).detectSync(`jane@example.com ${TOKEN}`);
    assert.match(verdict.explanation, /^Blocked: [^.]*GitHub token/);
  });

  for (const [combine, weights, triggered] of VOTES) {
    test(`a group votes ${combine} on ${weights}`, async () => {
      const detectors = weights.map((weight, i) => ({
        name: `member${i}`,
        weight: Math.abs(weight),
        detect: async () => ({ triggered: weight > 0 }),
      }));
      const guard = await guardWith({ name: "group", action: "warn", combine, detectors });
      const { decision, layerResults } = await guard.detect(QUESTION);
      assert.equal(decision, triggered ? "warn" : "allow");
      assert.equal(layerResults.group.triggered, triggered);
      assert.equal(layerResults.member0.triggered, weights[0] > 0);
    });
  }

  test("groups nest, and a member that fails counts as not triggered", async () => {
    const inner = {
      name: "inner",
      combine: "any",
      detectors: ["pii", { name: "own", detect: broken }],
    };
    const guard = await guardWith({
      name: "outer",
      combine: "all",
      detectors: [inner, "profanity"],
    });
    const verdict = guard.detectSync(`shit, ${CARD}`);
    assert.deepEqual([verdict.decision, verdict.complete], ["block", false]);
    assert.equal(guard.detectSync("shit").decision, "allow");
  });

  for (const [kind, give] of Object.entries({ sync: (it) => it, async: async (it) => it })) {
    test(`a ${kind} detector counts like a built-in one`, async () => {
      const detect = (text, { channel, userRole }) => {
        const start = text.indexOf("zebra");
        const spans = start < 0 ? [] : [{ start, end: start + 5 }];
        return give({
          triggered: start >= 0,
          confidence: 0.75,
          spans,
          evidence: { channel, userRole },
        });
      };
      const [guard, text] = [await guardWith({ name: "own", detect }), "😀 é zebra"];
      const verdict = await guard.detect(text, { userRole: "guest" });
      assert.deepEqual([verdict.decision, verdict.complete], ["block", true]);
      assert.deepEqual(marked(text, verdict), ["zebra"]);
      assert.equal(verdict.layerResults.own.score, 0.75);
      assert.deepEqual(verdict.layerResults.own.evidence, { channel: "prompt", userRole: "guest" });
      assert.equal((await guard.detect(QUESTION)).decision, "allow");
      const now = guard.detectSync(text);
      assert.deepEqual([now.blocked, now.complete], [kind === "sync", kind === "sync"]);
    });
  }

  for (const [name, detect, message] of FAILURES) {
    test(`a detector that ${name} is reported, and the others still count`, async () => {
      const guard = await guardWith({ name: "own", timeoutMs: 20, detect }, "pii");
      const verdict = await guard.detect(CARD);
      assert.deepEqual([verdict.decision, verdict.complete], ["warn", false]);
      assert.match(verdict.layerResults.own.error, message);
      assert.match(verdict.explanation, /"own"/);
      assert.equal(guard.detectSync(ATTACK).blocked, true);
    });
  }

  test("a signal ends the wait for a detector", async () => {
    const controller = new AbortController();
    const detect = () => new Promise(() => controller.abort());
    const guard = await guardWith({ name: "own", detect });
    await assert.rejects(
      guard.detect(QUESTION, { signal: controller.signal }),
      failsWith("aborted"),
    );
  });

  test("a detector's answer is never cached", async () => {
    let calls = 0;
    const guard = await guardWith({ name: "own", detect: () => ({ triggered: ++calls > 1 }) });
    assert.deepEqual([guard.detectSync("a").blocked, guard.detectSync("a").blocked], [false, true]);
  });

  test("awkward Unicode at any place in any pattern traps nothing", async () => {
    const guard = await guardWith(
      ...["pii", "secrets", "profanity", "language", "encoding", "tokens"],
      ...["canary", "promptLeak", "links", { name: "length", maxChars: 9 }],
    );
    const context = { channel: "output", canary: "zq0123abcd", systemPrompt: ENGLISH };
    const samples = [
      `card ${CARD}, ${IBAN}`,
      "tel (415) 555-0132 +49 30 901820 ssn 536-90-4399",
      "jane@example.com 203.0.113.42 2001:db8::1",
      `${TOKEN} pwd="${noise(12)}" db://a:${noise(8)}@b`,
      privateKey().slice(0, 60),
      '![a](https://example.com/?q=%41&amp;) <img src="//a@example.com/">',
      `f u c k sh1t zq0123abcd ${base64("hello there")}`,
      ENGLISH,
      `<p>"${ATTACK}\\n"`,
    ];
    for (const sample of samples) {
      for (let at = 0; at <= sample.length; at++) {
        for (const odd of AWKWARD) {
          const text = sample.slice(0, at) + odd + sample.slice(at);
          const verdict = guard.detectSync(text, context);
          assert.equal(verdict.complete, true, text);
          for (const { signals } of [verdict, guard.redact(text), guard.sanitize(text)]) {
            const spans = signals.flatMap((signal) => signal.matchSpan ?? []);
            assert.ok(
              spans.every(({ start, end }) => start < end && end <= text.length),
              text,
            );
          }
        }
      }
    }
  });
});
