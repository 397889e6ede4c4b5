// What must survive the way into the module and back.

import assert from "node:assert/strict";
import { test } from "node:test";
import { buildSync } from "esbuild";
import { loadConstants } from "../../scripts/lib/internals.mjs";
import { root } from "../../scripts/lib/shell.mjs";
import { ATTACK, forEachEntry, pattern, QUESTION, RULES_ONLY } from "./support/guards.mjs";

test("pkg/constants.ts holds the crate's values; `node scripts/constants.mjs` writes them", async () => {
  const options = { entryPoints: ["pkg/constants.ts"], absWorkingDir: root, write: false };
  const [{ text }] = buildSync(options).outputFiles;
  const written = await import(`data:text/javascript,${encodeURIComponent(text)}`);
  assert.deepEqual({ ...written }, await loadConstants());
});

await forEachEntry(({ createGuard }) => {
  test("a whole number beyond 2^53 is a whole number", async () => {
    const guard = await createGuard({ performance: { cacheTtlMs: 2 ** 60 } });
    guard.updateConfig({ preset: "paranoid" });
    for (const text of [QUESTION, QUESTION]) guard.detectSync(text);
    assert.equal(guard.getStats().cacheHits, 1);
  });

  test("__proto__ is an id like any other", async () => {
    const id = "__proto__";
    const customPatterns = [pattern(["zebra"], { id })];
    const guard = await createGuard({ ...RULES_ONLY, customPatterns });
    guard.detectSync("a zebra", { sessionId: id });
    assert.deepEqual(Object.entries(guard.getStats().hitsByPattern), [[id, 1]]);
    const other = await createGuard();
    other.importState(guard.exportState());
    assert.deepEqual(Object.keys(other.exportState().sessions), [id]);
  });

  test("a getter runs once, before the module is entered, and may call the guard", async () => {
    const guard = await createGuard();
    const decisions = [];
    guard.updateConfig({
      performance: {
        get cacheEnabled() {
          decisions.push(guard.detectSync(ATTACK).decision);
          return false;
        },
      },
    });
    assert.deepEqual(decisions, ["block"]);
  });

  test("forget drops just what it names", async () => {
    const guard = await createGuard();
    for (const id of ["a", "b"]) guard.detectSync(ATTACK, { sessionId: id, userId: id });
    const kept = () => {
      const { sessions, users } = guard.exportState();
      return [sessions, users].map((entries) => Object.keys(entries).join(""));
    };
    guard.forget({ sessionId: undefined });
    assert.deepEqual(kept(), ["ab", "ab"]);
    guard.forget({ sessionId: "a" });
    assert.deepEqual(kept(), ["b", "ab"]);
    guard.forget({ sessionId: "unknown", userId: "b" });
    assert.deepEqual(kept(), ["b", "a"]);
  });

  test("a verdict on messages names the one that it explains, and how it was read", async () => {
    const guard = await createGuard();
    const question = { role: "user", content: QUESTION };
    const image = { role: "user", content: [{ type: "image" }] };
    const blocked = await guard.detectMessages([question, { role: "tool", content: ATTACK }]);
    assert.deepEqual([blocked.messageIndex, blocked.signals[0].channel], [1, "document"]);
    assert.equal((await guard.detectMessages([image, question])).messageIndex, 0);
    assert.equal("messageIndex" in (await guard.detectMessages([question])), false);
  });
});
