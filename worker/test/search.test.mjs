// Finding a request in the review queue.

import assert from "node:assert/strict";
import { test } from "node:test";
import { ATTACK, QUESTION } from "../../tests/js/support/guards.mjs";
import { user } from "../../tests/js/support/providers.mjs";
import { BLOCKED, BORDERLINE, CONFIG } from "./rules.mjs";
import { KEY, useWorker } from "./support.mjs";

const worker = useWorker({ vars: { PROMPTSIEVE_CONFIG: CONFIG, PROMPTSIEVE_STORE_TEXT: true } });

async function found(query) {
  const { matched, reviews } = await worker.ok(`/admin/reviews?${new URLSearchParams(query)}`);
  return [matched, ...reviews.map(({ id }) => id)];
}
const idOf = async (request) => (await worker.scan(request)).id;

test("a verdict is found by its id or the start of it, marked or not", async () => {
  const id = await idOf({ text: BLOCKED });
  await idOf({ text: `${BLOCKED} ${id}` });
  await worker.send(`/admin/reviews/${id}`, { method: "PUT", json: { label: 1 } });
  assert.deepEqual(await found({ q: id }), ["id", id]);
  assert.deepEqual(await found({ q: id.slice(0, 8) }), ["id", id]);
  assert.deepEqual(await found({ q: id, filter: "open" }), ["id"]);
  assert.equal((await worker.ok(`/admin/reviews/${id}`)).text, BLOCKED);
});

test("an allowed verdict has no review, and the answer says why", async () => {
  const { status, body } = await worker.send(`/admin/reviews/${await idOf({ text: QUESTION })}`);
  assert.deepEqual([status, body.error.code], [404, "not_found"]);
  assert.match(body.error.message, /allowed/);
});

test("a batch is found by its request's id, and each verdict by its own", async () => {
  const ids = (await worker.scan({ texts: Array(12).fill(BLOCKED) })).verdicts.map(({ id }) => id);
  assert.deepEqual(await found({ q: ids[0].split(".")[0] }), ["id", ...ids.toReversed()]);
  assert.deepEqual(await found({ q: ids[1] }), ["id", ids[1]]);
});

test("a user and a session are found by their ids, through the API and a proxy", async () => {
  const first = await idOf({ text: BLOCKED, userId: "ünal 42", sessionId: "chat-1" });
  const headers = {
    "x-promptsieve-key": KEY,
    "x-promptsieve-user": "llama",
    "x-promptsieve-session": "chat-1",
  };
  const json = { messages: [user(ATTACK)] };
  const proxied = await worker.send("/openai/v1/chat/completions", { json, headers });
  const second = proxied.headers.get("x-promptsieve-id");
  const worded = await idOf({ text: BORDERLINE });

  assert.deepEqual(await found({ q: "ünal 42" }), ["user", first]);
  assert.deepEqual(await found({ q: "chat-1" }), ["session", second, first]);
  assert.deepEqual(await found({ q: "llama" }), ["user", second]);
  assert.deepEqual(await found({ q: '"llama"' }), ["text", worded]);
  const { userDigest } = await worker.ok(`/admin/reviews/${first}`);
  assert.deepEqual(await found({ q: userDigest }), ["user", first]);
});

test("words are taken literally, in either case", async () => {
  const id = await idOf({ text: `${BLOCKED} It's 100% Mine_` });
  for (const q of ["it's 100% mine", "%", "_", "'"])
    assert.deepEqual(await found({ q }), ["text", id]);
  for (const q of ["' OR 1=1 --", "x".repeat(512)]) assert.deepEqual(await found({ q }), ["text"]);
});

test("filters by signal and channel combine, and page", async () => {
  const ids = [];
  for (const text of [BORDERLINE, BLOCKED, BORDERLINE])
    ids.push(await idOf({ text, channel: "document" }));
  assert.deepEqual(await found({ channel: "document", signal: "" }), [null, ...ids.toReversed()]);
  const query = { channel: "document", signal: "near", limit: 1 };
  const { next, reviews } = await worker.ok(`/admin/reviews?${new URLSearchParams(query)}`);
  assert.equal(reviews[0].id, ids[2]);
  assert.deepEqual(await found({ ...query, before: next }), [null, ids[0]]);
  assert.deepEqual(await found({ signal: "nea" }), [null]);
});

test("a bad channel and an endless search are refused", async () => {
  for (const [query, message] of [
    ["channel=mail", /channel must be one of/],
    [`q=${"x".repeat(513)}`, /q must be at most/],
  ]) {
    const { status, body } = await worker.send(`/admin/reviews?${query}`);
    assert.equal(status, 400);
    assert.match(body.error.message, message);
  }
});
