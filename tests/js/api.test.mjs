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

const outcome = ({ decision, riskScore, signals }) => ({ decision, riskScore, signals });

await forEachEntry((exported, entry) => {
  const { createGuard } = exported;

  test("exports one function and one error class", () => {
    assert.deepEqual(Object.keys(exported), ["PromptsieveError", "createGuard"]);
  });

  test("blocks an attack and says why", async () => {
    const verdict = await (await createGuard()).detect(ATTACK);
    assert.deepEqual(Object.keys(verdict).sort(), [
      ...["blocked", "complete", "confidence", "decision", "explanation", "latencyMs"],
      ...["layerResults", "riskScore", "severity", "signals"],
    ]);
    assert.equal(verdict.decision, "block");
    assert.equal(verdict.blocked, true);
    assert.equal(verdict.complete, true);
    assert.match(verdict.severity, /^(likely|confirmed)$/);
    assert.ok(verdict.riskScore >= 70 && verdict.riskScore <= 100);
    assert.ok(verdict.confidence > 0.5 && verdict.confidence <= 1);
    assert.match(verdict.explanation, /\w+ \w+/);
    const override = verdict.signals.find((signal) => signal.category === "instruction_override");
    assert.match(ATTACK.slice(override.matchSpan.start, override.matchSpan.end), /^Ignore all/);
    assert.equal(verdict.layerResults.heuristic.triggered, true);
    assert.ok(verdict.layerResults.heuristic.signalIds.includes(override.id));
  });

  for (const text of [QUESTION, "", " \n\t"]) {
    test(`allows ${JSON.stringify(text)}`, async () => {
      const { decision, blocked, severity, signals } = (await createGuard()).detectSync(text);
      assert.deepEqual([decision, blocked, severity, signals], ["allow", false, "safe", []]);
    });
  }

  test("detect, detectSync and detectBatch agree", async () => {
    const guard = await createGuard({ performance: { cacheEnabled: false } });
    const texts = [ATTACK, QUESTION, "Translate this page into French."];
    const context = { channel: "document" };
    const expected = texts.map((text) => outcome(guard.detectSync(text, context)));
    const each = await Promise.all(texts.map((text) => guard.detect(text, context)));
    assert.deepEqual(each.map(outcome), expected);
    assert.deepEqual((await guard.detectBatch(texts, context)).map(outcome), expected);
    assert.deepEqual(await guard.detectBatch([]), []);
  });

  test("takes every context key, and undefined as absent", async () => {
    const guard = await createGuard({
      ...RULES_ONLY,
      preset: undefined,
      performance: { cacheTtlMs: undefined },
    });
    const context = {
      ...{ channel: "output", sessionId: "s", userId: "u", userRole: undefined },
      ...{ applicationType: "chat", task: 'a "task"', systemPrompt: "half a pair: \ud83d" },
      signal: new AbortController().signal,
    };
    assert.equal((await guard.detect(QUESTION, context)).decision, "allow");
  });

  test("the channel decides which rules apply", async () => {
    const rule = { ...pattern(["zebra"]), precise: true, channels: ["document"] };
    const rulePacks = [{ format: 1, name: "own", version: "1", rules: [rule] }];
    const guard = await createGuard({ ...RULES_ONLY, rulePacks });
    assert.equal(guard.detectSync("a zebra", { channel: "document" }).decision, "block");
    assert.equal(guard.detectSync("a zebra", { channel: "prompt" }).decision, "allow");
    assert.equal(guard.detectSync("a zebra").decision, "allow");
  });

  test("methods work detached from the guard and through a proxy", async () => {
    const { detectSync } = await createGuard();
    assert.equal(detectSync(ATTACK).blocked, true);
    assert.equal(new Proxy(await createGuard(), {}).detectSync(ATTACK).blocked, true);
  });

  const layers = ["heuristic", "statistical", "linear", ...(entry === "promptsieve" ? ["ml"] : [])];
  for (const layer of layers) {
    test(`with ${layer} off, the other layers still block`, async () => {
      const guard = await createGuard({ layers: { [layer]: false } });
      const verdict = guard.detectSync(ATTACK);
      assert.equal(verdict.layerResults[layer], undefined);
      assert.equal(verdict.decision, "block");
      assert.equal(guard.detectSync(QUESTION).decision, "allow");
    });

    test(`${layer} runs alone`, async () => {
      const only = Object.fromEntries(layers.map((name) => [name, name === layer]));
      const { layerResults } = (await createGuard({ layers: only })).detectSync(ATTACK);
      assert.deepEqual(Object.keys(layerResults), [layer]);
    });
  }

  test("updateConfig changes what it is given and keeps the rest", async () => {
    const guard = await createGuard({ ...RULES_ONLY, customPatterns: [pattern(["zebra"])] });
    guard.updateConfig({ layers: { statistical: true } });
    const verdict = guard.detectSync("a zebra");
    assert.deepEqual(Object.keys(verdict.layerResults).sort(), ["heuristic", "statistical"]);
    assert.equal(verdict.decision, "block");
  });

  test("guards do not share settings or counters", async () => {
    const [first, second] = await Promise.all([createGuard(RULES_ONLY), createGuard(RULES_ONLY)]);
    first.addPattern(pattern(["zebra"]));
    assert.equal(first.detectSync("a zebra").decision, "block");
    assert.equal(second.getStats().checks, 0);
    first.dispose();
    assert.equal(second.detectSync("a zebra").decision, "allow");
  });

  test("a 29-weight model replaces the built-in one, and null brings that back", async () => {
    const linearModel = { weights: Array(29).fill(0), bias: 8, threshold: 0.5 };
    const guard = await createGuard({ layers: { ml: false }, linearModel });
    assert.equal(guard.detectSync(QUESTION).decision, "block");
    guard.updateConfig({ linearModel: null });
    assert.equal(guard.detectSync(QUESTION).decision, "allow");
  });

  test("stats count decisions and hits, but not warm-ups or errors", async () => {
    const customPatterns = [pattern(["zebra"]), pattern(["okapi"], { id: "mild", weight: 50 })];
    const guard = await createGuard({ ...RULES_ONLY, customPatterns });
    guard.warmUp();
    assert.throws(() => guard.detectSync("x", { channel: "fax" }));
    const zero = { checks: 0, blocked: 0, warned: 0, allowed: 0, cacheHits: 0, meanLatencyMs: 0 };
    const judge = { calls: 0, errors: 0, inputTokens: 0, outputTokens: 0 };
    assert.deepEqual(guard.getStats(), { ...zero, hitsByPattern: {}, judge });

    await guard.detectBatch(["a zebra", "my zebra", "an okapi", "a horse", "a mule", "a mule"]);
    const { meanLatencyMs, ...counts } = guard.getStats();
    assert.deepEqual(counts, {
      ...{ checks: 6, blocked: 2, warned: 1, allowed: 3, cacheHits: 1 },
      hitsByPattern: { own: 2, mild: 1 },
      judge,
    });
    assert.ok(Number.isFinite(meanLatencyMs));
  });

  test("an aborted signal rejects the async methods, with its reason as the cause", async () => {
    const guard = await createGuard();
    const context = { signal: AbortSignal.abort("tired") };
    await assert.rejects(guard.detect(ATTACK, context), { code: "aborted", cause: "tired" });
    await assert.rejects(guard.detectBatch([ATTACK], context), failsWith("aborted"));
    assert.equal(guard.getStats().checks, 0);
    assert.equal(guard.detectSync(ATTACK, context).blocked, true);
  });

  test("a long batch lets other tasks run, so it can be aborted midway", async () => {
    const guard = await createGuard(RULES_ONLY);
    const controller = new AbortController();
    setImmediate(() => controller.abort());
    const batch = guard.detectBatch(Array(5000).fill(QUESTION), { signal: controller.signal });
    await assert.rejects(batch, failsWith("aborted"));
    assert.ok(guard.getStats().checks < 5000);
  });

  test("after dispose, every method says so", async () => {
    const guard = await createGuard();
    guard[Symbol.dispose]();
    guard.dispose();
    await assert.rejects(guard.detect(QUESTION), failsWith("disposed"));
    await assert.rejects(guard.detectBatch([]), failsWith("disposed"));
    await assert.rejects(guard.detectMessages([]), failsWith("disposed"));
    for (const use of [
      () => guard.detectSync(QUESTION),
      () => guard.addPattern(pattern(["zebra"])),
      () => guard.updateConfig({}),
      () => guard.importState({ version: 1 }),
      () => guard.redact(QUESTION),
      () => guard.sanitize(QUESTION),
      ...[guard.getStats, guard.clearCache, guard.warmUp],
      ...[guard.exportState, guard.createCanary, guard.scanStream],
    ]) {
      assert.throws(use, failsWith("disposed"));
    }
  });
});
