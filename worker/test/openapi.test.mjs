import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { ATTACK, QUESTION } from "../../tests/js/support/guards.mjs";
import { CARD } from "../../tests/js/support/leaks.mjs";
import { assertFits, openapi, resolved } from "./schema.mjs";
import { entry, eventually, useWorker } from "./support.mjs";

const worker = useWorker({
  vars: { PROMPTSIEVE_STORE_TEXT: true, PROMPTSIEVE_CONFIG_B: "{}" },
  config: { main: entry("inside.js") },
});

const operations = Object.entries(openapi.paths).flatMap(([path, methods]) =>
  Object.entries(methods).map(([method, rest]) => ({
    path,
    method: method.toUpperCase(),
    ...rest,
  })),
);
const called = new Set();

/** Calls an operation as the document describes it, and holds the answer against the document. */
async function call(operationId, status, { id = "none", query = "", ...init } = {}) {
  const operation = operations.find((one) => one.operationId === operationId);
  const { path, method, requestBody, responses } = operation;
  if (requestBody && status < 300) {
    assertFits(requestBody.content["application/json"].schema, init.json);
  }
  const answer = await worker.send(path.replace("{id}", id) + query, { method, ...init });
  assert.equal(answer.status, status, operationId);
  const { content } = resolved(responses[status] ?? responses.default);
  const type = answer.headers.get("content-type")?.split(";")[0];
  if (content) assertFits(content[type].schema, answer.body);
  else assert.equal(answer.body, "");
  if (status !== 401) called.add(operationId);
  return answer.body;
}

describe("openapi.json", () => {
  test("is served", async () => {
    assert.deepEqual(await call("openapi", 200), openapi);
  });

  test("has the Worker's routes and no others", async () => {
    const distinct = (list) => [...new Set(list)].sort();
    const real = (await worker.ok("/inside/routes")).flatMap(({ method, path }) => {
      if (/^\/(openai|anthropic|google|bedrock)\//.test(path)) return path;
      // The rest are middleware, and the answers of 405.
      if (method === "ALL" || (path.startsWith("/v1/") && method !== "POST")) return [];
      return `${method} ${path.replace(":id", "{id}")}`;
    });
    const described = operations.map(({ method, path }) =>
      /^\/(openai|anthropic|google|bedrock)\//.test(path)
        ? `/${path.split("/")[1]}/*`
        : `${method} ${path}`,
    );
    assert.deepEqual(distinct(described), distinct(real));
  });

  test("says which key each route needs", async () => {
    for (const { operationId, security } of operations) {
      await call(operationId, security.length > 0 ? 401 : 200, { headers: {} });
    }
  });

  test("describes each route's answers", async () => {
    const messages = [{ role: "user", content: ATTACK }];
    const context = { sessionId: "s", userId: "u", channel: "prompt", task: null };
    const { id } = await call("scan", 200, { json: { text: ATTACK, ...context } });
    await call("scan", 200, { json: { texts: [QUESTION, btoa(ATTACK)] } });
    await call("scan", 200, { json: { messages } });
    await call("scan", 400, { json: {} });
    await call("redact", 200, { json: { text: `Card ${CARD}` } });
    await call("feedback", 200, { json: { id, label: 1 } });
    await call("feedback", 404, { json: { id: "none", label: 1 } });
    const event = { hook_event_name: "PostToolUse", tool_name: "Bash", tool_response: ATTACK };
    await call("hook", 200, { json: event });
    await call("hook", 200, { json: event, query: "?agent=codex" });
    await call("litellmGuardrail", 200, { json: { input_type: "request", texts: [ATTACK] } });
    await call("health", 200);
    await eventually(async () => assert.ok((await call("stats", 200)).experiment.pairs[0]));
    await call("stats", 400, { query: "?hours=745" });
    await call("listReviews", 200, { query: "?filter=all&limit=2" });
    await call("listReviews", 200, { query: "?q=u&signal=OV-001&channel=prompt" });
    await call("getReview", 200, { id });
    await call("getReview", 404);
    await call("labelReview", 200, { id, json: { label: 0 } });
    await call("exportLabels", 200);
    const lesson = { json: { label: 0, text: ATTACK, channel: "all" } };
    assert.ok((await call("previewExample", 200, lesson)).changes.length > 0);
    const example = await call("teachExample", 201, lesson);
    await call("teachExample", 200, lesson);
    await call("teachExample", 409, { json: { label: 1, reviewId: id } });
    await call("listExamples", 200);
    await call("exportExamples", 200);
    await call("undoExample", 204, example);
    await call("undoExample", 404, example);
    await call("deleteReview", 204, { id });
    await call("deleteReview", 404, { id });
    await call("openaiChat", 400, { json: { messages } });
    await call("openaiResponses", 400, { json: { input: ATTACK } });
    await call("anthropicMessages", 400, { json: { messages } });
    const contents = [{ parts: [{ text: ATTACK }] }];
    await call("googleGenerateContent", 400, { id: "m", json: { contents } });
    await call("bedrockConverse", 400, { id: "m", json: { messages } });
    assert.equal(called.size, operations.length);
  });

  test("is checked by something that can fail", async () => {
    const { Verdict } = openapi.components.schemas;
    const verdict = await worker.scan({ text: ATTACK });
    for (const change of [{ extra: 1 }, { riskScore: 101 }, { signals: [{}] }, { arm: "c" }]) {
      assert.throws(() => assertFits(Verdict, { ...verdict, ...change }));
    }
  });
});
