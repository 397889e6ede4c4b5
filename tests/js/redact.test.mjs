// The action `redact` and numbered masks, in the library.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { inspect } from "node:util";
import { ATTACK, failsWith, forEachEntry, pattern, RULES_ONLY } from "./support/guards.mjs";
import { CARD, fullWidth, IBAN, noise, PRIVATE_KEYS, TOKEN } from "./support/leaks.mjs";
import { seeded } from "./support/random.mjs";
import { JANE, OMAR, PASSWORD, REDACTING, STAFF } from "./support/redaction.mjs";

async function piped(pieces, stream) {
  const out = [];
  for await (const piece of ReadableStream.from(pieces).pipeThrough(stream)) out.push(piece);
  return out;
}

/** Each is masked in the same way however a stream cuts it. */
const REPLIES = [
  `Write to ${JANE} or call (415) 555-0132 today 😀.`,
  "Write to jane.doe [at] mail [dot] example [dot] com today.",
  `Pay with ${CARD} or to ${IBAN} by Friday.`,
  `卡号${fullWidth(CARD)}。邮箱是${JANE}。`,
  `The key is ${TOKEN} and the header is Bearer ${noise(40)} for now.`,
  `Set password: "${noise(4)} ${noise(5)}, x ${noise(6)}; ${noise(7)}" and restart.`,
  `It ends with ${JANE}`,
  ...Object.values(PRIVATE_KEYS).map((key) => `Here:\n${key}\nand then\n${key}\nDone.`),
];

await forEachEntry(async ({ createGuard }) => {
  const guard = await createGuard({ ...RULES_ONLY, ...REDACTING });
  const builtIn = await createGuard({ ...RULES_ONLY, detectors: REDACTING.detectors });
  const bare = await createGuard(RULES_ONLY);

  describe("the action", () => {
    test("lists what it finds, and leaves the decision to the rest", () => {
      const text = `${JANE} has ${TOKEN} and is EMP-123456.`;
      const verdict = guard.detectSync(text);
      assert.deepEqual([verdict.decision, verdict.riskScore], ["allow", 0]);
      const ids = verdict.signals.map(({ id }) => id).sort();
      assert.deepEqual(ids, ["PII-EMAIL", "SECRET-GITHUB", "staff-id"]);
      assert.equal(guard.detectSync(`${text} ${ATTACK}`).blocked, true);
    });

    test("scope and types say what is masked", async () => {
      const text = `${JANE}, 203.0.113.42, ${TOKEN}, EMP-123456`;
      const detectors = [{ name: "pii", action: "redact", types: ["email"] }, "secrets"];
      const own = await createGuard({ ...RULES_ONLY, detectors, customPatterns: [STAFF] });
      assert.equal(own.redact(text).text, "[EMAIL], 203.0.113.42, [SECRET], [STAFF_ID]");
      const scope = "configured";
      assert.equal(own.redact(text, { scope }).text, `[EMAIL], 203.0.113.42, ${TOKEN}, [STAFF_ID]`);
      assert.equal(bare.redact(text, { scope }).text, text);
      const warning = await createGuard({ detectors: [{ name: "pii", types: ["card"] }] });
      assert.equal(warning.redact(JANE).text, "[EMAIL]");
    });

    test("a pattern is masked through disguises, once, and not within its own mask", async () => {
      const own = await createGuard({ layers: { heuristic: false, ml: false } });
      own.addPattern(pattern(["blue bird", /CODE.\d+/], { id: "code", action: "redact" }));
      const { text, signals } = own.redact(`BLUE  Bird, ${fullWidth("blue bird")} and CODE-7`);
      assert.deepEqual([text, signals.length], ["[CODE], [CODE] and [CODE]", 3]);
      assert.equal(own.redact("See [CODE_1].").text, "See [CODE_1].");
    });

    test("a pattern in disabledRules masks nothing", async () => {
      const own = await createGuard({ ...RULES_ONLY, ...REDACTING, disabledRules: [STAFF.id] });
      assert.equal(own.redact(`EMP-123456 is ${JANE}`).text, "EMP-123456 is [EMAIL]");
    });

    test("sanitize does not take a pattern's match for an order", () => {
      const { text } = guard.sanitize(`EMP-123456 opens the museum at nine.\n\n${ATTACK}`);
      assert.equal(text.trim(), "EMP-123456 opens the museum at nine.");
    });

    test("neither a judge nor a session gets the values", async () => {
      const asked = [];
      const fetch = async (_url, { body }) => {
        asked.push(String(body));
        return new Response("down", { status: 400 });
      };
      const llmJudge = {
        provider: "openai",
        model: "m",
        baseUrl: "http://127.0.0.1:0",
        apiKey: "k",
        fetch,
      };
      const own = await createGuard({
        ...RULES_ONLY,
        ...REDACTING,
        llmJudge,
        cascade: { llmJudge: [0, 100] },
      });
      await own.detect(`I am EMP-123456, é${JANE}.`, { sessionId: "s", task: `Write to ${OMAR}` });
      await own.detect(`My key is ${TOKEN}.`, { sessionId: "s" });
      assert.equal(asked.length, 2);
      assert.match(asked[0], /\[STAFF_ID\], \[EMAIL\]/);
      assert.doesNotMatch(asked + JSON.stringify(own.exportState()), /123456|jane@|omar@|ghp_/);
    });

    for (const [config, code, message] of [
      [
        { detectors: [{ name: "profanity", action: "redact" }] },
        "invalid_config",
        /"profanity" cannot have/,
      ],
      [
        { detectors: [{ name: "own", action: "redact", detect: () => ({}) }] },
        "invalid_config",
        /"own" cannot have/,
      ],
      [
        { detectors: [{ name: "g", combine: "any", detectors: REDACTING.detectors }] },
        "invalid_config",
        /outside any group/,
      ],
      [
        { customPatterns: [pattern(["a b"], { action: "block" })] },
        "invalid_pattern",
        /can only be "redact"/,
      ],
    ]) {
      test(`is refused where it could not mask: ${message.source}`, () =>
        assert.rejects(createGuard(config), failsWith(code, message)));
    }
  });

  describe("scanStream", () => {
    for (const [index, reply] of REPLIES.entries()) {
      test(`masks a value that is split over chunks ${index}: ${reply.slice(0, 12)}`, async () => {
        const { cut } = seeded(index + 1);
        const expected = builtIn.redact(reply).text;
        assert.notEqual(expected, reply);
        for (const longest of [1, 3, 11, 60, 5000]) {
          const pieces = longest === 1 ? reply.split("") : cut(reply, longest);
          assert.equal((await piped(pieces, builtIn.scanStream())).join(""), expected);
        }
      });
    }

    test("masks a pattern whose match has spaces in it", async () => {
      const customPatterns = [
        pattern([/room \w+ of the \w+ wing/, "the blue bird plan"], { action: "redact" }),
      ];
      const own = await createGuard({ ...RULES_ONLY, customPatterns });
      const line = "Go to room five of the east wing, and read the Blue Bird plan. ";
      const out = await piped(line.repeat(12).split(""), own.scanStream());
      assert.equal(out.join(""), "Go to [OWN], and read [OWN]. ".repeat(12));
      assert.ok(out.length > 5);
    });

    test("lets plain words out as they come", async () => {
      const words = "The museum opens early and closes late every single evening".split(/(?= )/);
      assert.ok((await piped(words, builtIn.scanStream())).length >= 6);
    });

    test("still stops a secret when only pii is masked", async () => {
      const own = await createGuard({ ...RULES_ONLY, detectors: [REDACTING.detectors[0]] });
      await assert.rejects(
        piped([`${JANE} has ${TOKEN} now.`], own.scanStream()),
        failsWith("blocked"),
      );
    });
  });

  describe("numbered masks", () => {
    const numbered = (text, options) => bare.redact(text, { numbered: true, ...options });

    test("give each value one number, and can be undone", () => {
      const { text, signals, restore } = numbered(`${JANE}, ${OMAR}, ${JANE}, ${CARD} \ud83d`);
      assert.equal(text, "[EMAIL_1], [EMAIL_2], [EMAIL_1], [CARD_1] \ud83d");
      assert.equal(signals.length, 4);
      assert.equal(
        restore("[EMAIL_2] [EMAIL_3] [EMAIL] [[CARD_1]]"),
        `${OMAR} [EMAIL_3] [EMAIL] [${CARD}]`,
      );
    });

    test("keep a secret masked unless asked", async () => {
      assert.equal(numbered(TOKEN).restore("[SECRET_1]"), "[SECRET_1]");
      assert.equal(numbered(TOKEN, { restoreSecrets: true }).restore("[SECRET_1]"), TOKEN);
      const own = await createGuard({ customPatterns: [{ ...STAFF, category: "secret" }] });
      const { text, restore } = own.redact("EMP-123456", { numbered: true });
      assert.equal(restore(text), "[STAFF_ID_1]");
    });

    test("hold through a conversation, also where the cue word is gone", () => {
      const masks = bare.createMasks();
      assert.equal(masks.redact(`${JANE}, phone 4155550132`).text, "[EMAIL_1], phone [PHONE_1]");
      const later = masks.redact(`${OMAR} and ${JANE}: 4155550132, not 41555501329`).text;
      assert.equal(later, "[EMAIL_2] and [EMAIL_1]: [PHONE_1], not 41555501329");
    });

    test("leave text that looks like a mask as it was", () => {
      const first = `${JANE} is not [EMAIL_1].`;
      const masks = bare.createMasks();
      assert.equal(masks.redact(first).text, "[EMAIL_2] is not [EMAIL_1].");
      const second = `Nor is [EMAIL_2] ${JANE}.`;
      const { text } = masks.redact(second);
      assert.equal(text, "Nor is [EMAIL_3] [EMAIL_2].");
      assert.equal(masks.restore(`${text} [EMAIL_1]`), `${second} [EMAIL_1]`);
    });

    test("keep JSON valid, and know a value with and without its escapes", () => {
      const masks = bare.createMasks({ restoreSecrets: true });
      const key = PRIVATE_KEYS.plain;
      const json = JSON.stringify({ password: PASSWORD, key, phone: 4155550132, [JANE]: 1 });
      const masked = {
        password: "[SECRET_1]",
        key: "[SECRET_2]",
        phone: "[PHONE_1]",
        "[EMAIL_1]": 1,
      };
      assert.deepEqual(JSON.parse(masks.redact(json).text), masked);
      assert.equal(masks.redact(`${key} ${PASSWORD}`).text, "[SECRET_2] [SECRET_1]");
      assert.equal(masks.restore("[SECRET_1] it is"), `${PASSWORD} it is`);
      const restored = { password: PASSWORD, key, phone: "4155550132", [JANE]: 1 };
      assert.deepEqual(JSON.parse(masks.restore(JSON.stringify(masked))), restored);
    });

    test("are restored in a stream, wherever it is cut", async () => {
      const masks = bare.createMasks({ restoreSecrets: true });
      masks.redact(JSON.stringify({ to: JANE, password: PASSWORD }));
      const { cut } = seeded(1);
      for (const text of [
        "[SECRET_1] [a] [EMAIL_1] [EMAIL_",
        ' [ {"a": "[SECRET_1]", "b": ["[EMAIL_1]"]}]',
      ]) {
        for (const longest of [1, 2, 5, 100]) {
          const out = await piped(cut(text, longest), masks.restoreStream());
          assert.equal(out.join(""), masks.restore(text));
        }
      }
    });

    test("show their values to no log", () => {
      const masks = bare.createMasks();
      const results = [
        masks,
        masks.redact(JANE),
        numbered(JANE),
        bare.exportState(),
        bare.getStats(),
      ];
      assert.doesNotMatch(
        inspect(results, { showHidden: true, depth: 9 }) + JSON.stringify(results),
        /jane@/,
      );
    });

    test("check their input", () => {
      assert.equal([JANE].map(bare.redact)[0].text, "[EMAIL]");
      assert.throws(
        () => bare.redact("a", { numberd: true }),
        failsWith("invalid_config", /numberd/),
      );
      assert.throws(() => bare.createMasks({ scope: "pii" }), failsWith("invalid_config", /scope/));
      assert.throws(() => bare.createMasks().redact(1), failsWith("invalid_input", /text/));
      assert.throws(() => numbered("a").restore(null), failsWith("invalid_input", /text/));
    });
  });
});
