import assert from "node:assert/strict";
import { test } from "node:test";
import { collect } from "./support/gc.mjs";
import { ATTACK, failsWith, forEachEntry, pattern, RULES_ONLY } from "./support/guards.mjs";
import { watchMemories, wreck } from "./support/instances.mjs";

const memories = watchMemories();

function trap(guard) {
  wreck(memories.at(-1));
  assert.throws(
    () => guard.detectSync(ATTACK),
    (error) => failsWith("internal")(error) && error.cause instanceof WebAssembly.RuntimeError,
  );
}

const named = (word) => pattern([word], { id: word });
const add = (word) => (guard) => guard.addPattern(named(word));
const update = (partial) => (guard) => guard.updateConfig(partial);

/** Histories that the restart must reproduce. */
const HISTORIES = {
  "added patterns": [add("okapi"), add("tapir")],
  "a pattern added twice": [add("okapi"), (g) => g.addPattern(pattern(["tapir"], { id: "okapi" }))],
  "an update after an added pattern": [add("okapi"), update({ allowlist: ["zebra"] })],
  "replaced patterns": [add("okapi"), update({ customPatterns: [named("tapir")] })],
  "nested updates": [
    update({ layers: { linear: true } }),
    update({ layers: { statistical: true } }),
  ],
  "a preset after a threshold": [update({ blockThreshold: 45 }), update({ preset: "permissive" })],
  "weights set one by one": [
    update({ layers: { linear: true }, combine: "weighted", weights: { heuristic: 0.9 } }),
    update({ weights: { linear: 0.1 } }),
  ],
  "smoothing set key by key": [
    update({ layers: { linear: true }, smoothing: { copies: 3, seed: 1, dropRate: 0.4 } }),
    update({ smoothing: { seed: 2 } }),
  ],
  "added and removed examples": [
    update({
      examples: [
        { id: "first", text: ATTACK, label: 0 },
        { text: "an okapi", label: 1 },
      ],
    }),
    (guard) => guard.addExample({ text: "a tapir", label: 1 }),
    (guard) => guard.removeExample("first"),
    update({ preset: "paranoid" }),
  ],
  "an added pattern that is disabled": [add("okapi"), update({ disabledRules: ["okapi"] })],
  "a refused update": [(guard) => assert.throws(() => guard.updateConfig({ blockThreshold: -1 }))],
};

function behaviour(guard) {
  return ["a zebra", "an okapi", "a tapir", "a llama", ATTACK].map((text) => {
    const { decision, riskScore, signals, layerResults } = guard.detectSync(text);
    return { decision, riskScore, signals, layers: Object.keys(layerResults) };
  });
}

await forEachEntry(({ createGuard }) => {
  for (const [name, history] of Object.entries(HISTORIES)) {
    test(`after a trap, a guard is as it was: ${name}`, async () => {
      const customPatterns = [named("zebra"), pattern(["llama"], { weight: 50 })];
      const guard = await createGuard({ ...RULES_ONLY, customPatterns });
      for (const change of history) change(guard);
      const before = behaviour(guard);
      trap(guard);
      assert.deepEqual(behaviour(guard), before);
    });
  }

  test("one guard's trap costs the others only their counters", async () => {
    const [victim, bystander, unused] = await Promise.all([1, 2, 3].map(() => createGuard()));
    bystander.detectSync(ATTACK);
    trap(victim);
    unused.dispose();
    assert.equal(bystander.getStats().checks, 0);
    assert.equal((await bystander.detect(ATTACK)).decision, "block");
  });

  test("the broken instance is collected, and its finalizers do no harm", async () => {
    const [guard, idle] = [await createGuard(), await createGuard()];
    await createGuard();
    trap(guard);
    const [broken] = memories.splice(-2, 1).map((memory) => new WeakRef(memory));
    await collect();
    assert.equal(broken.deref(), undefined);
    assert.equal(idle.detectSync(ATTACK).decision, "block");
  });
});
