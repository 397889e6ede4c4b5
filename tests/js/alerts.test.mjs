import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate as tick } from "node:timers/promises";
import { failsWith, forEachEntry } from "./support/guards.mjs";
import { provider, says, scored, silence } from "./support/judges.mjs";
import { user } from "./support/providers.mjs";

const ANIMALS = scored({ okapi: 50, zebra: 100 });

await forEachEntry(({ createGuard }) => {
  async function listening(config) {
    const alerts = [];
    const onAlert = (verdict, context) => alerts.push({ verdict, context });
    return { alerts, guard: await createGuard({ ...ANIMALS, ...config, onAlert }) };
  }

  for (const [name, check] of Object.entries({
    detect: (guard, text, context) => guard.detect(text, context),
    detectSync: (guard, text, context) => guard.detectSync(text, context),
    detectBatch: async (guard, text, context) => (await guard.detectBatch([text], context))[0],
    detectMessages: (guard, text, context) => guard.detectMessages([text, text].map(user), context),
  })) {
    test(`${name} alerts once for each warning and block, cached or not`, async () => {
      const { guard, alerts } = await listening();
      const [context, expected] = [{ userRole: "guest" }, []];
      await check(guard, "a horse", context);
      for (const text of ["an okapi", "a zebra", "a zebra"]) {
        expected.push({ verdict: await check(guard, text, context), context });
      }
      assert.deepEqual(alerts, expected);
      assert.deepEqual(
        alerts.map(({ verdict }) => verdict.decision),
        ["warn", "block", "block"],
      );
    });
  }

  for (const [name, onAlert] of Object.entries({
    throws: () => assert.fail("the pager is down"),
    rejects: async () => assert.fail("the pager is down"),
    "never ends": silence,
    "changes the verdict": (verdict) => Object.assign(verdict, { blocked: false }).signals.pop(),
  })) {
    test(`a callback that ${name} does not break the check`, async () => {
      const guard = await createGuard({ ...ANIMALS, onAlert });
      for (const verdict of [guard.detectSync("a zebra"), await guard.detect("a zebra")]) {
        assert.deepEqual([verdict.blocked, verdict.signals.length], [true, 1]);
      }
      // An unhandled rejection would fail the test here.
      await tick();
    });
  }

  test("a callback may use the guard", async () => {
    const blocks = [];
    const onAlert = () => blocks.push(guard.getStats().blocked);
    const guard = await createGuard({ ...ANIMALS, onAlert });
    guard.detectSync("a zebra");
    assert.deepEqual(blocks, [1]);
  });

  test("an alert follows the judge's ruling", async (t) => {
    const { judge } = await provider(t, says("SAFE"), says("THREAT"));
    const { guard, alerts } = await listening({ llmJudge: judge() });
    await guard.detect("one okapi");
    assert.deepEqual(alerts, []);
    await guard.detect("another okapi");
    assert.deepEqual([alerts.length, alerts[0].verdict.decision], [1, "block"]);
  });

  test("an update keeps the callback, and null removes it", async () => {
    const { guard, alerts } = await listening();
    assert.throws(
      () => guard.updateConfig({ onAlert: "x" }),
      failsWith("invalid_config", /onAlert/),
    );
    for (const update of [{ blockThreshold: 80 }, { onAlert: null }]) {
      guard.updateConfig(update);
      guard.detectSync("a zebra");
      assert.equal(alerts.length, 1);
    }
  });
});
