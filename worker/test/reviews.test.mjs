// Counters, the review queue and feedback.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { cli, folderWith } from "../../tests/js/support/files.mjs";
import { ATTACK, QUESTION } from "../../tests/js/support/guards.mjs";
import { CARD, TOKEN } from "../../tests/js/support/leaks.mjs";
import { BLOCKED, BORDERLINE, CONFIG } from "./rules.mjs";
import { eventually, useWorker } from "./support.mjs";

const worker = useWorker({ vars: { PROMPTSIEVE_CONFIG: CONFIG } });

const list = async (query = "filter=all") => (await worker.ok(`/admin/reviews?${query}`)).reviews;
const find = async (id) => (await list()).find((review) => review.id === id);
const kept = async (request) => find((await worker.scan(request)).id);
const rows = () => worker.sql("Reviews", "queue", "SELECT * FROM reviews");
const mark = (id, label) => worker.send(`/admin/reviews/${id}`, { method: "PUT", json: { label } });

describe("by default", () => {
  test("counters add up over concurrent requests", async () => {
    const texts = [BLOCKED, BORDERLINE, BORDERLINE, QUESTION, QUESTION, QUESTION];
    await Promise.all([...texts, ...texts].map((text) => worker.scan({ text })));
    await worker.scan({ texts });
    const { totals, series, signals } = await worker.ok("/admin/stats?hours=1");
    assert.deepEqual([totals.block, totals.warn, totals.allow], [3, 6, 9]);
    assert.equal(
      series.reduce((sum, { allow }) => sum + allow, 0),
      9,
    );
    assert.deepEqual(signals, [
      { id: "near", name: "Near", count: 6 },
      { id: "own", name: "Own", count: 3 },
    ]);
  });

  test("the queue has what warned or blocked, in pages", async () => {
    const first = await worker.ok("/admin/reviews?limit=5");
    const second = await worker.ok(`/admin/reviews?limit=5&before=${first.next}`);
    assert.deepEqual([first.reviews.length, second.reviews.length, second.next], [5, 4, null]);
    assert.deepEqual([...first.reviews, ...second.reviews], await list());
  });

  test("no text and no id of the caller's is stored, even from feedback", async () => {
    await worker.scan({ text: BLOCKED, sessionId: "chat-17", userId: "user-17" });
    const { textStored } = await worker.ok("/v1/feedback", { text: QUESTION, label: 1 });
    assert.equal(textStored, false);
    assert.doesNotMatch(JSON.stringify(await rows()), /garden|llama|France|chat-17|user-17/);
    assert.equal(await worker.ok("/admin/export"), "");
  });

  test("a caller's label gives way to an admin's", async () => {
    const { id } = await worker.scan({ text: BLOCKED });
    const labelled = async () => [(await find(id)).label, (await find(id)).labelledBy];
    await worker.ok("/v1/feedback", { id, label: 0 });
    assert.deepEqual(await labelled(), [0, "caller"]);
    await mark(id, 1);
    await worker.ok("/v1/feedback", { id, label: 0 });
    assert.deepEqual(await labelled(), [1, "admin"]);
    assert.notEqual((await list("filter=open"))[0].id, id);
    await mark(id, null);
    assert.equal((await list("filter=open"))[0].id, id);
  });

  test("a review can be deleted", async () => {
    const { id } = await worker.scan({ text: BLOCKED });
    const remove = () => worker.send(`/admin/reviews/${id}`, { method: "DELETE" });
    assert.deepEqual([(await remove()).status, (await remove()).status], [204, 404]);
    assert.equal(await find(id), undefined);
  });

  for (const [path, json, status, message] of [
    ["/v1/feedback", { id: "a", label: "attack" }, 400, /label/],
    ["/v1/feedback", { label: 1 }, 400, /id, text/],
    ["/v1/feedback", { id: "<b>", label: 1 }, 400, /id must/],
    ["/v1/feedback", { text: 1, label: 1 }, 400, /text/],
    ["/v1/feedback", { id: "unknown", label: 1 }, 404, /send text/],
    ["/admin/stats?hours=0", undefined, 400, /hours/],
    ["/admin/reviews?filter=constructor", undefined, 400, /filter/],
    ["/admin/reviews?limit=201", undefined, 400, /limit/],
  ]) {
    test(`${path} refuses ${JSON.stringify(json) ?? "its query"}`, async () => {
      const answer = await worker.send(path, { json });
      assert.equal(answer.status, status);
      assert.match(answer.body.error.message, message);
    });
  }
});

describe("with PROMPTSIEVE_STORE_TEXT", () => {
  test("the text at fault is kept, redacted, and allowed text is not", async () => {
    await worker.restart({ vars: { PROMPTSIEVE_STORE_TEXT: true } });
    const messages = [
      { role: "user", content: QUESTION },
      { role: "tool", tool_call_id: "1", content: `${BLOCKED} Pay with ${CARD} and ${TOKEN}.` },
    ];
    const { text, channel } = await kept({ messages });
    assert.deepEqual([text.startsWith(`${BLOCKED} Pay with `), channel], [true, "document"]);
    await worker.scan({ text: QUESTION });
    assert.doesNotMatch(JSON.stringify(await rows()), /4111 1|ghp_|France/);
  });

  test("a caller cannot put text under an admin's label", async () => {
    const { id } = (await list()).find(({ text }) => text === null);
    await mark(id, 0);
    const { textStored } = await worker.ok("/v1/feedback", { id, text: ATTACK, label: 0 });
    assert.equal(textStored, false);
  });

  test("marks export as rows that `promptsieve eval` reads", async () => {
    // More than a page of the export.
    const { verdicts } = await worker.scan({ texts: Array(250).fill(ATTACK) });
    const batch = verdicts[0].id.split(".")[0];
    await worker.sql("Reviews", "queue", `UPDATE reviews SET label = 1 WHERE id LIKE '${batch}%'`);
    const text = `"${QUESTION}"\n\u2028😀`;
    const { id } = await worker.ok("/v1/feedback", { text, label: 0, channel: "document" });

    const jsonl = await worker.ok("/admin/export");
    const lines = jsonl.trimEnd().split("\n");
    assert.equal(lines.length, 251);
    const first = { text, label: 0, channel: "document", source: "feedback", group: id };
    assert.deepEqual(JSON.parse(lines[0]), first);
    const cwd = folderWith({ "feedback.jsonl": jsonl });
    const { status, stdout, stderr } = cli(["eval", "feedback.jsonl", "--json"], { cwd });
    assert.equal(status, 0, stderr);
    const { overall } = JSON.parse(stdout);
    assert.deepEqual([overall.rows, overall.attacks], [251, 250]);
  });

  test("a shorter retention time hides old entries at once, and then deletes them", async () => {
    await worker.restart({ vars: { PROMPTSIEVE_RETENTION_DAYS: 0.00001 } });
    await eventually(async () => assert.deepEqual(await list(), []));
    assert.notEqual((await rows()).length, 0);
    await worker.scan({ text: BLOCKED });
    await eventually(async () => assert.deepEqual(await rows(), []));
  });
});
