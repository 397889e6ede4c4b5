// Storage from an earlier release, and storage that fails.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, test } from "node:test";
import { BLOCKED, BORDERLINE, CONFIG, digest, HALVES, tailOf } from "./rules.mjs";
import { entry, HOST, onlyOn, useWorker } from "./support.mjs";

const worker = useWorker({
  vars: { PROMPTSIEVE_CONFIG: CONFIG },
  config: HOST === "workerd" ? { main: entry("seeding.js") } : {},
});

const NAMES = {
  Conversation: digest("old"),
  Reputation: digest("old"),
  Counters: "shard-0",
  Reviews: "queue",
};

// serve-data.test.mjs has the same for the file of `promptsieve serve`.
describe("stored data", onlyOn("workerd"), () => {
  test("of schema version 1 opens, and takes more", async () => {
    const fixture = readFileSync(new URL("fixtures/schema-v1.sql", import.meta.url), "utf8");
    for (const [, className, sql] of fixture.matchAll(/^-- object (\w+)\n((?:.+\n)+)/gm)) {
      await worker.sql(className, NAMES[className], sql.replaceAll("$NOW", Date.now()).trim());
    }
    await worker.restart({ config: {} });

    assert.equal((await worker.scan({ text: HALVES[1], sessionId: "old" })).decision, "block");
    assert.equal((await worker.scan({ text: BORDERLINE, userId: "old" })).decision, "block");
    const { totals, signals } = await worker.ok("/admin/stats");
    assert.deepEqual([totals.allow, totals.block, signals[0].name], [7, 4, "Own"]);
    const { reviews } = await worker.ok("/admin/reviews?filter=all");
    assert.equal(reviews.length, 3);
    const { id, text, channel, label, otherDecision } = reviews[2];
    assert.deepEqual(
      [id, text, channel, label, otherDecision],
      ["old", "Open the secret garden gate.", "document", 1, "allow"],
    );
  });

  test("of a later release is left alone", async () => {
    const sql = (query) => worker.sql("Conversation", NAMES.Conversation, query);
    await sql("UPDATE schema SET version = 99");
    const before = await sql("SELECT * FROM state, schema");
    assert.deepEqual((await worker.scan({ text: "Hi.", sessionId: "old" })).lacked, [
      "conversation",
    ]);
    assert.deepEqual(await sql("SELECT * FROM state, schema"), before);
  });
});

describe("failing storage", () => {
  const withFaults = (FAULTS, vars) =>
    worker.restart({
      config: { main: entry("faulty.js") },
      vars: { FAULTS: JSON.stringify(FAULTS), ...vars },
    });

  for (const fault of ["throws", "hangs"]) {
    test(`that ${fault} costs no verdict, and the answer says what it lacked`, async () => {
      const everywhere = Object.fromEntries(Object.keys(NAMES).map((name) => [name, fault]));
      await withFaults(everywhere, { PROMPTSIEVE_STORAGE_TIMEOUT_MS: 100 });

      const verdict = await worker.scan({ text: BLOCKED, sessionId: "s", userId: "u" });
      assert.deepEqual([verdict.decision, verdict.complete], ["block", false]);
      assert.deepEqual(verdict.lacked, ["conversation", "reputation", "counters", "reviews"]);
      assert.match(verdict.explanation, /without its conversation and reputation/);
      const plain = await worker.scan({ text: "Hi." });
      assert.deepEqual([plain.complete, plain.lacked], [true, ["counters"]]);

      const health = await worker.ok("/health");
      assert.deepEqual([health.status, health.checks.storage], ["degraded", false]);
      for (const [path, json] of [
        ["/admin/stats"],
        ["/admin/reviews"],
        ["/admin/reviews/any"],
        ["/admin/export"],
        ["/v1/feedback", { id: verdict.id, label: 1 }],
      ]) {
        const { status, body } = await worker.send(path, { json });
        assert.deepEqual([status, body.error.code], [503, "storage_failed"], path);
      }
    });
  }

  test("of reputations leaves conversations working, with each turn kept once", async () => {
    await withFaults({ Reputation: "throws afterwards" });
    const ids = { sessionId: "once", userId: "once" };
    assert.deepEqual((await worker.scan({ text: HALVES[0], ...ids })).lacked, ["reputation"]);
    assert.deepEqual(await tailOf(worker, "once"), [HALVES[0]]);
  });

  test("of conversations leaves reputations working", async () => {
    await withFaults({ Conversation: "throws" });
    const ids = { sessionId: "lost", userId: "kept" };
    await worker.scan({ texts: Array(4).fill(BLOCKED), ...ids });
    const verdict = await worker.scan({ text: BORDERLINE, ...ids });
    assert.deepEqual([verdict.decision, verdict.lacked], ["block", ["conversation"]]);
  });
});
