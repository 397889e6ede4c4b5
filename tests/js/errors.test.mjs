import assert from "node:assert/strict";
import { test } from "node:test";
import {
  ATTACK,
  failsWith,
  forEachEntry,
  pattern,
  QUESTION,
  RULES_ONLY,
} from "./support/guards.mjs";

const cycle = { weights: {} };
cycle.weights.self = cycle;

const model = (weights) => ({ linearModel: { weights, bias: 0, threshold: 0.5 } });
const pack = (fields) => ({ rulePacks: [{ format: 1, name: "p", version: "1", ...fields }] });

/** What is wrong, the config, and what the message must name; the code if not invalid_config. */
const BAD_CONFIGS = [
  ["a string", "paranoid", /config must be a plain object/],
  ["null", null, /config must be a plain object/],
  ["an array", [], /config must be a plain object/],
  ["an unknown key", { blockTreshold: 50 }, /blockTreshold/],
  ["an unknown nested key", { performance: { cacheSize: 5 } }, /cacheSize/],
  ["a __proto__ key", JSON.parse('{ "__proto__": {} }'), /__proto__/],
  ["an unknown preset", { preset: "strict" }, /preset/],
  ["a wrong type", { layers: { linear: "no" } }, /layers\.linear/],
  ["a value out of range", { blockThreshold: 101 }, /blockThreshold/],
  ["thresholds out of order", { warnThreshold: 80, blockThreshold: 60 }, /warnThreshold/],
  ["a warning above the preset's block", { warnThreshold: 100 }, /blockThreshold, which is 70/],
  ["a number in quotes", { blockThreshold: "80" }, /blockThreshold: .*expected a number$/],
  ["an object for a list", { allowlist: {} }, /allowlist: invalid type: object, expected a list$/],
  ["NaN", { blockThreshold: Number.NaN }, /blockThreshold must be a finite number, not NaN/],
  ["Infinity", { performance: { cacheTtlMs: 1 / 0 } }, /performance\.cacheTtlMs .* Infinity/],
  ["a function", { combine: () => "any" }, /combine .* a function/],
  ["a bigint", { blockThreshold: 70n }, /blockThreshold .* a bigint/],
  ["a Map", { weights: new Map([["ml", 1]]) }, /weights .* a Map/],
  ["a Set", { allowlist: new Set(["a"]) }, /allowlist .* a Set/],
  ["inherited settings", Object.create({ preset: "paranoid" }), /plain object/],
  ["a RegExp outside patterns", { disabledRules: ["a", /b/] }, /disabledRules\[1\] .* a RegExp/],
  ["undefined in an array", { allowlist: [undefined] }, /allowlist\[0\] .* undefined/],
  ["a cycle", cycle, /weights\.self.* contains itself/],
  ["a lookahead", { customPatterns: [pattern([/a(?=b)/])] }, /look/i, "invalid_pattern"],
  ["a short model", model([1, 2, 3]), /29/, "invalid_model"],
  ["a pack of a later format", pack({ format: 99, rules: [] }), /format/, "invalid_rule_pack"],
  ["a pack with a bad regex", pack({ rules: [pattern(["("])] }), /own/, "invalid_rule_pack"],
];

const BAD_PATTERNS = [
  ["no object", "zebra", /pattern must be a plain object/],
  ["no id", pattern(["zebra"], { id: undefined }), /id/],
  ["an unknown key", pattern(["zebra"], { score: 1 }), /score/],
  ["a weight out of range", pattern(["zebra"], { weight: 500 }), /weight/],
  ["nothing to match", pattern([]), /pattern/],
  ["a function", pattern([() => true]), /patterns\[0\] .* a function/],
  ["a malformed regex", pattern([{ source: "(", flags: "" }]), /unclosed|group/i],
  ["a lookbehind", pattern([/(?<!a)b/]), /look/i],
  ["a backreference", pattern([/(a)\1/]), /backreference/i],
];

/** What is wrong, the text, the context, and what the message must name. */
const BAD_INPUTS = [
  ["no text", undefined, undefined, /must be a string, not undefined/],
  ["null", null, undefined, /must be a string, not null/],
  ["a number", 42, undefined, /must be a string, not a number/],
  ["bytes", Buffer.from("a"), undefined, /must be a string, not a Buffer/],
  ["a string as context", "a", "document", /context must be a plain object/],
  ["an unknown channel", "a", { channel: "fax" }, /channel/],
  ["an unknown context key", "a", { chanel: "document" }, /chanel/],
  ["a number as session", "a", { sessionId: 7 }, /sessionId/],
  ["a function in the context", "a", { task: () => "" }, /context\.task/],
  ["a controller as signal", "a", { signal: new AbortController() }, /context\.signal/],
];

function assertWorks(guard) {
  guard.clearCache();
  assert.equal(guard.detectSync(ATTACK).decision, "block");
  assert.equal(guard.detectSync(QUESTION).decision, "allow");
}

await forEachEntry(({ createGuard, PromptsieveError }, entry) => {
  for (const [name, config, message, code = "invalid_config"] of BAD_CONFIGS) {
    test(`config: ${name}`, async () => {
      await assert.rejects(createGuard(config), failsWith(code, message));
      const guard = await createGuard();
      assert.throws(() => guard.updateConfig(config), failsWith(code, message));
      assertWorks(guard);
    });
  }

  for (const [name, bad, message] of BAD_PATTERNS) {
    test(`pattern: ${name}`, async () => {
      const guard = await createGuard();
      assert.throws(() => guard.addPattern(bad), failsWith("invalid_pattern", message));
      assertWorks(guard);
    });
  }

  for (const [name, text, context, message] of BAD_INPUTS) {
    test(`input: ${name}`, async () => {
      const guard = await createGuard();
      const expected = failsWith("invalid_input", message);
      assert.throws(() => guard.detectSync(text, context), expected);
      await assert.rejects(guard.detect(text, context), expected);
      await assert.rejects(guard.detectBatch([text], context), expected);
      assertWorks(guard);
    });
  }

  test("a batch is checked whole before any of it is judged", async () => {
    const guard = await createGuard();
    await assert.rejects(guard.detectBatch("abc"), failsWith("invalid_input", /an array/));
    await assert.rejects(guard.detectBatch(["a", 1]), failsWith("invalid_input", /texts\[1\]/));
    assert.equal(guard.getStats().checks, 0);
  });

  test("the length limit is in UTF-16 units, and follows updateConfig", async () => {
    const guard = await createGuard({ ...RULES_ONLY, performance: { maxInputLength: 10 } });
    assert.equal(guard.detectSync("語".repeat(10)).decision, "allow");
    assert.equal(guard.detectSync("😀".repeat(5)).decision, "allow");
    assert.throws(() => guard.detectSync("😀".repeat(6)), failsWith("input_too_long", /12.*10/));
    guard.updateConfig({ performance: { maxInputLength: 12 } });
    assert.equal(guard.detectSync("😀".repeat(6)).decision, "allow");
  });

  test("the default limit is four million", async () => {
    const guard = await createGuard();
    await assert.rejects(
      guard.detect("a".repeat(4_000_001)),
      failsWith("input_too_long", /4000000/),
    );
    assertWorks(guard);
  });

  test("an error gives the place of the fault as data", async () => {
    const guard = await createGuard();
    const placeOf = async (action) => {
      const { key, path, reason, message } = await (async () => action())().catch((error) => error);
      assert.ok(reason && message.endsWith(reason), message);
      return [key, path];
    };
    const update = (partial) => () => guard.updateConfig(partial);
    const cases = [
      [update({ performance: { cacheSize: 5 } }), "performance", ["performance", "cacheSize"]],
      [update({ allowlist: ["a", 1] }), "allowlist", ["allowlist", 1]],
      [update({ disabledRules: ["a", /b/] }), "disabledRules", ["disabledRules", 1]],
      [update({ sessions: { maxUsers: 0 } }), "sessions", ["sessions", "maxUsers"]],
      [update({ layers: [] }), "layers", ["layers"]],
      [update({ tuning: { format: 9 } }), "tuning", ["tuning"]],
      [() => guard.detect("a", { sessionId: 7 }), "sessionId", ["sessionId"]],
      [() => guard.addPattern(pattern(["a"], { weight: "1" })), "weight", ["weight"]],
      [() => guard.detectMessages([{ role: "tool" }, { role: "King" }]), undefined, [1, "role"]],
    ];
    for (const [action, ...place] of cases) assert.deepEqual(await placeOf(action), place);
  });

  test("an error for too long a text gives its length and the limit", async () => {
    const guard = await createGuard({ performance: { maxInputLength: 10 } });
    const content = "😀".repeat(6);
    const expected = { code: "input_too_long", length: 12, limit: 10 };
    await assert.rejects(guard.detect(content), expected);
    await assert.rejects(guard.detectMessages([{ role: "user", content }]), expected);
  });

  test("a refused update changes nothing", async () => {
    const guard = await createGuard(RULES_ONLY);
    const update = { customPatterns: [pattern(["zebra"])], blockThreshold: -1 };
    assert.throws(() => guard.updateConfig(update), failsWith("invalid_config"));
    assert.equal(guard.detectSync("a zebra").decision, "allow");
  });

  test("an error from Rust is a PromptsieveError with a cause", async () => {
    const error = await createGuard({ nonsense: 1 }).catch((thrown) => thrown);
    assert.ok(error instanceof PromptsieveError && error instanceof Error);
    assert.equal(error.cause.code, "invalid_config");
    assert.equal(new Error("other") instanceof PromptsieveError, false);
  });

  if (entry === "promptsieve/lite") {
    test("asking lite for the transformer is an error", async () => {
      await assert.rejects(
        createGuard({ layers: { ml: true } }),
        failsWith("invalid_config", /layers\.ml.*lite/),
      );
    });
  }
});
