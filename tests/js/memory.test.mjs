import assert from "node:assert/strict";
import { test } from "node:test";
import { collect } from "./support/gc.mjs";
import { ATTACK, forEachEntry, pattern, RULES_ONLY } from "./support/guards.mjs";
import { watchMemories } from "./support/instances.mjs";

const memories = watchMemories();
const size = () => memories.at(-1).buffer.byteLength;
const MIB = 2 ** 20;

// A guard with these settings holds over 20 kB, so a leak of whole guards is tens of MiB.
const description = "x".repeat(20_000);
const HEAVY = { ...RULES_ONLY, customPatterns: [pattern([/zebra\d/], { name: description })] };

await forEachEntry(({ createGuard }) => {
  async function churn(count, finish) {
    for (let i = 0; i < count; i++) {
      const guard = await createGuard(HEAVY);
      guard.detectSync(`${ATTACK} zebra${i}`);
      assert.throws(() => guard.updateConfig({ nonsense: description }));
      finish(guard);
    }
  }

  test("all guards share one instance", async () => {
    const before = memories.length;
    await Promise.all([createGuard(), createGuard(), createGuard()]);
    await createGuard();
    assert.equal(memories.length, before + 1);
  });

  test("disposed guards leave nothing behind", async () => {
    await churn(50, (guard) => guard.dispose());
    const before = size();
    await churn(1500, (guard) => guard.dispose());
    assert.ok(size() - before <= MIB, `grew by ${size() - before} bytes`);
  });

  test("dropped guards are freed once they are collected", async () => {
    await churn(100, () => {});
    await collect();
    const before = size();
    for (let round = 0; round < 15; round++) {
      await churn(100, () => {});
      await collect();
    }
    assert.ok(size() - before <= 2 * MIB, `grew by ${size() - before} bytes`);
  });

  test("over-long text is refused before it is copied into the module", async () => {
    const guard = await createGuard();
    const before = size();
    assert.throws(() => guard.detectSync("a".repeat(200 * MIB)), { code: "input_too_long" });
    assert.equal(size(), before);
  });
});
