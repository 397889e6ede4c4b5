// docs/reference/limits.md, row by row. The module's memory is watched throughout.

import assert from "node:assert/strict";
import { afterEach, test } from "node:test";
import { createGuard } from "promptsieve/lite";
import { ATTACK, failsWith, pattern, QUESTION } from "./support/guards.mjs";
import { watchMemories } from "./support/instances.mjs";

const memories = watchMemories();
const guard = await createGuard();
const WORKER_MEMORY = 128 * 2 ** 20;

afterEach(() => {
  assert.equal(memories.length, 1, "the module was restarted");
  const bytes = memories[0].buffer.byteLength;
  assert.ok(bytes < WORKER_MEMORY, `the module has grown to ${bytes} bytes`);
  assert.ok(guard.detectSync(ATTACK).blocked);
});

const many = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const fromTool = (content) => guard.detectMessages([{ role: "tool", content }]);
const nested = (depth, wrap, core) => many(depth, () => wrap).reduce((inner, f) => f(inner), core);
const pack = (patterns) => ({
  format: 1,
  name: "own",
  version: "1",
  rules: [{ id: "a", name: "a", category: "anomaly", weight: 50, patterns }],
});
const slow = { timeout: 120_000 };

for (const [name, call, code, message] of [
  ["a long text", () => guard.detect("a".repeat(4_000_001)), "input_too_long", /4000000/],
  [
    "a large batch",
    () => guard.detectBatch(new Array(100_001).fill("a")),
    "invalid_input",
    /100000/,
  ],
  [
    "many messages",
    () => guard.detectMessages(many(10_001, () => ({ role: "user", content: "a" }))),
    "invalid_input",
    /10000 messages/,
  ],
  ["many strings", () => fromTool(many(20_001, String)), "invalid_input", /20000 strings/],
  [
    "many values",
    () => fromTool(many(1e6, () => ({ a: 1 }))),
    "invalid_input",
    /200000 JSON values/,
  ],
  [
    "a long key over many strings",
    () => fromTool({ ["k".repeat(1e6)]: many(9000, String) }),
    "invalid_input",
    /MiB of keys/,
  ],
  ["deep JSON", () => fromTool(nested(70, (inner) => [inner], "a")), "invalid_input", /64 deep/],
  [
    "JSON too deep to write",
    () => fromTool(nested(1e5, (inner) => [inner], "a")),
    "invalid_input",
    /JSON/,
  ],
  [
    "huge media",
    () => fromTool([{ type: "image", data: "A".repeat(4e7) }]),
    "input_too_long",
    /characters of JSON/,
  ],
  [
    "a huge context",
    () => guard.detect("a", { task: "a".repeat(4e7) }),
    "invalid_input",
    /context is/,
  ],
  [
    "a huge config",
    () => createGuard({ allowlist: ["a".repeat(4e7)] }),
    "invalid_config",
    /config is/,
  ],
  [
    "a long pattern",
    () => createGuard({ customPatterns: [pattern(["a".repeat(100_001)])] }),
    "invalid_pattern",
    /too large/,
  ],
  [
    "a pattern that compiles large",
    () => createGuard({ customPatterns: [pattern([/(a{999}){999}/])] }),
    "invalid_pattern",
    /too large/,
  ],
  [
    "many patterns",
    () => createGuard({ customPatterns: [pattern(many(10_001, (i) => `w${i}`))] }),
    "invalid_pattern",
    /10000 patterns/,
  ],
  [
    "a pack that compiles large",
    () => createGuard({ rulePacks: [pack(many(500, () => "(?:a{200}){200}"))] }),
    "invalid_rule_pack",
    /32 MiB/,
  ],
]) {
  test(`refuses ${name}`, slow, () => assert.rejects(call, failsWith(code, message)));
}

test("takes as many strings as the limit, under a long system prompt", slow, async () => {
  const watching = await createGuard({ detectors: ["secrets"] });
  const verdict = await watching.detectMessages([
    { role: "system", content: `${QUESTION} `.repeat(3000) },
    { role: "tool", content: [...many(19_999, String), ATTACK] },
  ]);
  assert.deepEqual(verdict.signals[0].path, [1, "content", 19_999]);
  watching.dispose();
});

test("replacing a pattern gives its room back", slow, async () => {
  const own = await createGuard();
  for (let i = 0; i < 40; i++) own.addPattern(pattern([/(?:a{200}){200}|zebra/]));
  assert.ok(own.detectSync("zebra").blocked);
  own.dispose();
});

test("undoes eight encodings, and does not call a ninth clean", () => {
  assert.ok(guard.detectSync(nested(8, btoa, ATTACK)).blocked);
  const { decision, complete, explanation } = guard.detectSync(nested(9, btoa, QUESTION));
  assert.deepEqual([decision !== "allow", complete], [true, false]);
  assert.match(explanation, /nested more than 8 deep/);
});

test("reads the text of HTML at any depth", () => {
  const page = nested(5000, (inner) => `<div>${inner}</div>`, ATTACK);
  assert.ok(guard.detectSync(page, { channel: "document" }).blocked);
});

test("lists a bounded number of signals", slow, async () => {
  assert.ok(guard.detectSync(`${ATTACK}\n`.repeat(2000)).signals.length <= 64);
  const verdict = await fromTool(many(2000, () => ATTACK));
  assert.ok(verdict.blocked && verdict.signals.length <= 256);
});

test("the cache and the conversations stay within their counts", slow, async () => {
  const sessions = { maxSessions: 50, maxUsers: 20 };
  const small = await createGuard({ sessions, performance: { cacheMaxEntries: 10 } });
  for (let i = 0; i < 200; i++) small.detectSync(`${ATTACK} ${i}`, { userId: `u${i}` });
  for (let i = 0; i < 200; i++) small.detectSync(`${QUESTION} ${i}`, { sessionId: `s${i}` });
  const state = small.exportState();
  assert.deepEqual(
    [state.sessions, state.users].map((all) => Object.keys(all).length),
    [50, 20],
  );
  small.detectSync(`${ATTACK} 0`);
  assert.equal(small.getStats().cacheHits, 0);
});

test("a sentence in a key, or parted by tabs in a label, is read", async () => {
  const tabbed = ATTACK.replaceAll(" ", "\t");
  for (const content of [
    { [ATTACK.replaceAll(" ", "_")]: 1 },
    { [tabbed]: 1 },
    { id: tabbed },
    { type: "image", caption: tabbed },
    { type: "image", [ATTACK]: 1 },
  ]) {
    assert.ok((await fromTool([content])).blocked, JSON.stringify(content));
  }
});

test("an image that is an item of its own is not reported as scanned", async () => {
  const item = { type: "input_image", image_url: "https://example.com/a.png" };
  assert.equal((await guard.detectMessages([item])).complete, false);
});
