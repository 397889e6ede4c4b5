import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { ATTACK, forEachEntry, pattern, RULES_ONLY } from "./support/guards.mjs";

const HOUR_MS = 3_600_000;

/** Whether judging the text was answered from the cache. */
function hits(guard, text, context) {
  const before = guard.getStats().cacheHits;
  guard.detectSync(text, context);
  return guard.getStats().cacheHits > before;
}

await forEachEntry(({ createGuard }) => {
  const cached = (performance) =>
    createGuard({ ...RULES_ONLY, performance: { cacheTtlMs: HOUR_MS, ...performance } });

  test("a hit gives the same verdict, whatever was done to the first", async () => {
    const guard = await cached();
    const first = guard.detectSync(`😀 ${ATTACK}`);
    const signals = first.signals.splice(0);
    const second = guard.detectSync(`😀 ${ATTACK}`);
    assert.equal(guard.getStats().cacheHits, 1);
    assert.deepEqual([second.riskScore, second.signals], [first.riskScore, signals]);
  });

  test("the key is the exact text and the channel", async () => {
    const guard = await cached();
    guard.detectSync("a zebra");
    assert.equal(hits(guard, "a  zebra"), false);
    assert.equal(hits(guard, "a zebra", { channel: "document" }), false);
    assert.equal(hits(guard, "a zebra", { channel: "prompt" }), true);
  });

  test("a full cache drops the entry that was used longest ago", async () => {
    const guard = await cached({ cacheMaxEntries: 2 });
    const seen = ["a", "b", "a", "c", "a", "b"].map((text) => hits(guard, text));
    assert.deepEqual(seen, [false, false, true, false, true, false]);
  });

  test("an entry expires", async () => {
    const guard = await cached({ cacheTtlMs: 5 });
    guard.detectSync("a");
    await sleep(50);
    assert.equal(hits(guard, "a"), false);
  });

  test("a hit renews its entry", async (t) => {
    let now = performance.now();
    t.mock.method(performance, "now", () => now);
    const guard = await cached();
    const seen = [0, 0.6, 0.6, 1.1].map((hours) => {
      now += hours * HOUR_MS;
      return hits(guard, "a");
    });
    assert.deepEqual(seen, [false, true, true, false]);
  });

  test("the cache can be off", async () => {
    const guard = await cached({ cacheEnabled: false });
    assert.deepEqual([hits(guard, "a"), hits(guard, "a")], [false, false]);
  });

  for (const [name, change] of Object.entries({
    clearCache: (guard) => guard.clearCache(),
    addPattern: (guard) => guard.addPattern(pattern(["zebra"])),
    updateConfig: (guard) => guard.updateConfig({ blockThreshold: 60 }),
  })) {
    test(`${name} empties the cache`, async () => {
      const guard = await cached();
      guard.detectSync("a");
      change(guard);
      assert.deepEqual([hits(guard, "a"), hits(guard, "a")], [false, true]);
    });
  }
});
