// A store that the first release wrote, opened by this one.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import release from "./fixtures/release-0.1.0.json" with { type: "json" };
import { BLOCKED } from "./rules.mjs";
import { entry, eventually, onlyOn, useWorker } from "./support.mjs";

const BUCKET_MS = 300_000;
const shiftMs = Math.floor((Date.now() - release.writtenAtMs) / BUCKET_MS) * BUCKET_MS;

describe("a store of release 0.1.0", onlyOn("workerd"), () => {
  const worker = useWorker({ vars: release.vars, config: { main: entry("seeding.js") } });
  const { answers } = release;

  const list = async (query) => (await worker.ok(`/admin/reviews?${query}`)).reviews;
  const idsOf = (reviews) => reviews.map(({ id }) => id);
  const inAnyOrder = (rows) => rows.map((row) => JSON.stringify(row)).sort();

  test("every review and mark is there, and exports as it did", async () => {
    for (const { className, name, sql } of release.objects) {
      await worker.sql(className, name, sql.join(";\n").replaceAll("$SHIFT", shiftMs));
    }
    await worker.restart({ config: {} });

    const reviews = await list("filter=all");
    assert.deepEqual(idsOf(reviews), idsOf(answers.reviews));
    for (const [i, old] of answers.reviews.entries()) {
      assert.partialDeepStrictEqual(reviews[i], { ...old, atMs: old.atMs + shiftMs });
      assert.deepEqual(await worker.ok(`/admin/reviews/${old.id}`), reviews[i]);
    }
    assert.equal(await worker.ok("/admin/export"), answers.export);
  });

  test("every count is there, and the running test keeps its results", async () => {
    const { totals, signals, experiment } = await worker.ok("/admin/stats");
    assert.partialDeepStrictEqual(totals, answers.totals);
    assert.deepEqual(inAnyOrder(signals), inAnyOrder(answers.signals));
    assert.deepEqual(inAnyOrder(experiment.pairs), inAnyOrder(answers.pairs));
    const disputed = answers.reviews.filter(({ otherDecision }) => otherDecision);
    assert.deepEqual(idsOf(await list("filter=disagreements")), idsOf(disputed));
  });

  test("old reviews are found by signal, channel and text, beside new ones", async () => {
    const { id } = await worker.scan({ text: BLOCKED });
    const own = answers.reviews.filter(({ signals }) => signals.some(({ id }) => id === "own"));
    assert.deepEqual(idsOf(await list("filter=all&signal=own")), [id, ...idsOf(own)]);
    assert.equal((await list("filter=all&channel=document")).length, 1);
    assert.equal((await list("q=vouchers")).length, 1);
    await eventually(async () => {
      const { pairs } = (await worker.ok("/admin/stats")).experiment;
      const blocks = (all) => all.find(({ a, b }) => a === "block" && b === "block").count;
      assert.equal(blocks(pairs), blocks(answers.pairs) + 1);
    });
  });

  test("the next test does not inherit them", async () => {
    await worker.restart({ config: {}, vars: { PROMPTSIEVE_CONFIG_B: { preset: "paranoid" } } });
    const { pairs, earlier } = (await worker.ok("/admin/stats")).experiment;
    assert.deepEqual([pairs, earlier], [[], 11]);
  });
});
