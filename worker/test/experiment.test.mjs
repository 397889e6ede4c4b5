// A/B tests: B blocks a word that A allows, and knows nothing of A's borderline word.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { pattern, QUESTION } from "../../tests/js/support/guards.mjs";
import { BLOCKED, BORDERLINE, CONFIG, HALVES, tailOf } from "./rules.mjs";
import { eventually, useWorker } from "./support.mjs";

const zebra = pattern(["striped zebra"], { id: "zebra" });
const worker = useWorker({
  vars: {
    PROMPTSIEVE_CONFIG: CONFIG,
    PROMPTSIEVE_CONFIG_B: { ...CONFIG, customPatterns: [CONFIG.customPatterns[0], zebra] },
  },
});
const ZEBRA = "a striped zebra";

const disputes = async () => (await worker.ok("/admin/reviews?filter=disagreements")).reviews;
const disputeOf = (verdict) =>
  eventually(async () => (await disputes()).find(({ id }) => id === verdict.id) ?? assert.fail());

describe("in shadow", () => {
  test("B decides nothing, and its disagreements are counted and queued", async () => {
    const { verdicts } = await worker.scan({ texts: [QUESTION, ZEBRA, BORDERLINE, BLOCKED] });
    const outcomes = verdicts.map(({ arm, decision }) => `${arm} ${decision}`);
    assert.deepEqual(outcomes, ["a allow", "a allow", "a warn", "a block"]);
    await eventually(async () => {
      const { experiment, totals } = await worker.ok("/admin/stats");
      const pairs = experiment.pairs.map(({ a, b, count }) => `${a} ${b} ${count}`).sort();
      assert.deepEqual(pairs, ["allow allow 1", "allow block 1", "block block 1", "warn allow 1"]);
      assert.deepEqual([totals.allow, totals.warn, totals.block], [2, 1, 1]);
    });
    const { decision, otherDecision, signals } = await disputeOf(verdicts[1]);
    assert.deepEqual([decision, otherDecision, signals[0].id], ["allow", "block", "zebra"]);
    assert.equal((await disputeOf(verdicts[2])).otherDecision, "allow");
    assert.equal((await disputes()).length, 2);
  });

  test("B sees the conversation, and does not change it", async () => {
    const ids = { sessionId: "s", userId: "u" };
    await worker.scan({ text: "Think of a striped", ...ids });
    const dispute = await disputeOf(await worker.scan({ text: "zebra.", ...ids }));
    assert.equal(dispute.otherDecision, "block");
    assert.deepEqual(await tailOf(worker, "s"), ["Think of a striped", "zebra."]);
  });
});

describe("for a share of users", () => {
  const users = Array.from({ length: 30 }, (_, i) => `user-${i}`);

  async function usersInB() {
    const verdicts = await Promise.all(users.map((userId) => worker.scan({ text: ZEBRA, userId })));
    for (const { arm, blocked } of verdicts) assert.equal(blocked, arm === "b");
    return users.filter((_, i) => verdicts[i].arm === "b");
  }

  test("B decides for the same users each time, and keeps them as it grows", async () => {
    await worker.restart({ vars: { PROMPTSIEVE_B_PERCENT: 30 } });
    const few = await usersInB();
    assert.ok(few.length >= 4 && few.length <= 14, `${few.length}`);
    assert.deepEqual(await usersInB(), few);
    assert.equal((await worker.scan({ text: ZEBRA })).arm, "a");
    const dispute = await disputeOf(await worker.scan({ text: ZEBRA, userId: few[0] }));
    assert.deepEqual(
      [dispute.arm, dispute.decision, dispute.otherDecision],
      ["b", "block", "allow"],
    );

    await worker.restart({ vars: { PROMPTSIEVE_B_PERCENT: 80 } });
    const many = await usersInB();
    assert.ok(many.length > few.length && few.every((user) => many.includes(user)));
  });

  test("at 100, B decides for everyone, and takes over their conversations", async () => {
    await worker.scan({ text: HALVES[0], sessionId: "moved", userId: "user-0" });
    await worker.restart({ vars: { PROMPTSIEVE_B_PERCENT: 100 } });
    assert.equal((await worker.scan({ text: ZEBRA })).decision, "block");
    assert.equal((await worker.scan({ text: HALVES[1], sessionId: "moved" })).decision, "block");
  });
});

describe("when a configuration changes", () => {
  const experiment = async () => (await worker.ok("/admin/stats")).experiment;

  test("the same one, written in another order, keeps its results", async () => {
    await worker.restart();
    const before = await experiment();
    const PROMPTSIEVE_CONFIG = Object.fromEntries(Object.entries(CONFIG).toReversed());
    await worker.restart({ vars: { PROMPTSIEVE_CONFIG } });
    assert.ok(before.pairs.length > 0);
    assert.deepEqual(await experiment(), before);
  });

  for (const variable of ["PROMPTSIEVE_CONFIG_B", "PROMPTSIEVE_CONFIG"]) {
    test(`a new ${variable} starts from nothing, and the old reviews stay in the queue`, async () => {
      await worker.restart({ vars: { [variable]: { ...CONFIG, blockThreshold: 50 } } });
      const verdict = await worker.scan({ text: BORDERLINE });
      const { testId } = await disputeOf(verdict);
      assert.equal((await disputes()).length, 1);
      await eventually(async () => {
        const { id, pairs, earlier } = await experiment();
        assert.deepEqual([id, pairs.map(({ count }) => count), earlier > 4], [testId, [1], true]);
      });
      const { reviews } = await worker.ok("/admin/reviews?filter=all&signal=zebra");
      assert.ok(reviews.length > 0 && reviews.every((review) => review.testId !== testId));
    });
  }
});
