// Conversations and reputations.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { QUESTION } from "../../tests/js/support/guards.mjs";
import { CARD, TOKEN } from "../../tests/js/support/leaks.mjs";
import { BLOCKED, BORDERLINE, CONFIG, digest, HALVES, tailOf } from "./rules.mjs";
import { entry, eventually, HOST, useWorker } from "./support.mjs";

const worker = useWorker({
  vars: { PROMPTSIEVE_CONFIG: CONFIG },
  config: { main: entry("inside.js") },
});

const decide = async (text, ids) => (await worker.scan({ text, ...ids })).decision;
const times = (count, work) => Promise.all(Array.from({ length: count }, (_, i) => work(i)));
const stateOf = (className, id) => worker.sql(className, digest(id), "SELECT * FROM state");

async function isEmpty(className, id) {
  if (HOST === "node") return (await stateOf(className, id)).length === 0;
  const query = "SELECT name FROM sqlite_master WHERE name IN ('state', 'schema')";
  return (await worker.sql(className, digest(id), query)).length === 0;
}

describe("a conversation", () => {
  test("joins its own turns and no other's", async () => {
    assert.equal(await decide(HALVES[0], { sessionId: "a" }), "allow");
    assert.equal(await decide(HALVES[1], { sessionId: "b" }), "allow");
    assert.equal(await decide(HALVES[1], { sessionId: "a", userId: "late" }), "block");
  });

  test("loses none of the turns that arrive at once", async () => {
    const turn = (i) => `Turn number ${i}.`;
    // Turns with a user come through that user's object, and the others directly.
    await times(5, (i) => decide(turn(i), { sessionId: "busy", userId: i % 2 ? `u${i}` : null }));
    assert.deepEqual((await tailOf(worker, "busy")).sort(), await times(5, turn));
  });

  test("is stored redacted, for an hour, without its id", async () => {
    await decide(`My card is ${CARD} and my token is ${TOKEN}.`, { sessionId: "private-chat" });
    const [{ json, expires_at_ms }] = await stateOf("Conversation", "private-chat");
    assert.match(json, /My card is .* and my token is/);
    assert.doesNotMatch(json, /4111 1|ghp_|private-chat/);
    assert.ok(expires_at_ms <= Date.now() + 3_600_000);
  });
});

describe("a reputation", () => {
  test("loses none of the blocks that arrive at once, and tightens for that user only", async () => {
    await times(4, (i) => decide(BLOCKED, { userId: "mallory", sessionId: `m${i}` }));
    const [{ json }] = await stateOf("Reputation", "mallory");
    // Each block adds 0.25, less what fades meanwhile.
    assert.ok(Object.values(JSON.parse(json).users)[0].distrust > 0.9);
    assert.equal(await decide(BORDERLINE, { userId: "mallory", sessionId: "new" }), "block");
    assert.equal(await decide(BORDERLINE, { userId: "alice" }), "warn");
  });

  test("takes no storage while it is clean, or once it is clean again", async () => {
    await decide(QUESTION, { userId: "bob" });
    await decide(BLOCKED, { userId: "bob", channel: "document" });
    assert.ok(await isEmpty("Reputation", "bob"));
    await decide(BORDERLINE, { userId: "bob" });
    assert.ok(!(await isEmpty("Reputation", "bob")));
    await times(3, () => decide(QUESTION, { userId: "bob" }));
    assert.ok(await isEmpty("Reputation", "bob"));
  });
});

describe("state", () => {
  test("is not left in the guards' memory, by a scan or by its shadow", async () => {
    await worker.restart({ vars: { PROMPTSIEVE_CONFIG_B: CONFIG } });
    await times(5, (i) => decide(BORDERLINE, { sessionId: `left${i}`, userId: `left${i}` }));
    await eventually(async () => {
      const { pairs } = (await worker.ok("/admin/stats")).experiment;
      assert.deepEqual(pairs, [{ a: "warn", b: "warn", count: 5 }]);
    });
    const empty = { version: 1, sessions: {}, users: {} };
    assert.deepEqual(await worker.ok("/inside/state"), [empty, empty]);
  });

  test("that was acknowledged outlasts a restart", async () => {
    const before = (await worker.ok("/admin/stats")).totals;
    const [blocks] = await Promise.all([
      times(4, () => worker.scan({ text: BLOCKED, userId: "eve" })),
      decide(HALVES[0], { sessionId: "long" }),
    ]);
    await worker.restart();
    const { totals } = await worker.ok("/admin/stats");
    assert.deepEqual([totals.block - before.block, totals.allow - before.allow], [4, 1]);
    const ids = (list) => list.map(({ id }) => id).sort();
    assert.deepEqual(ids((await worker.ok("/admin/reviews?limit=4")).reviews), ids(blocks));
    assert.equal(await decide(HALVES[1], { sessionId: "long" }), "block");
    assert.equal(await decide(BORDERLINE, { userId: "eve" }), "block");
  });

  test("is deleted when it expires, though no request comes", async () => {
    const sessions = { sessionTtlMs: 4000, userTtlMs: 4000 };
    await worker.restart({ vars: { PROMPTSIEVE_CONFIG: { ...CONFIG, sessions } } });
    const ids = { sessionId: "brief", userId: "brief" };
    const empty = () => Promise.all(["Conversation", "Reputation"].map((c) => isEmpty(c, "brief")));
    await eventually(async () => {
      await decide(`${BORDERLINE}. ${HALVES[0]}`, ids);
      assert.deepEqual(await empty(), [false, false]);
    });
    await eventually(async () => assert.deepEqual(await empty(), [true, true]));
    assert.equal(await decide(HALVES[1], ids), "allow");
  });
});
