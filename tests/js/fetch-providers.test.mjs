// The fetch wrapper on Gemini's, Vertex's and Bedrock's routes, and on batches and conversations.

import assert from "node:assert/strict";
import { test } from "node:test";
import { createGuard } from "promptsieve/lite";
import { mark, passage, refusal, wrapped } from "./support/fetches.mjs";
import { ATTACK, pattern, QUESTION, RULES_ONLY } from "./support/guards.mjs";
import { TOKEN } from "./support/leaks.mjs";
import { user } from "./support/providers.mjs";

const guard = await createGuard({ ...RULES_ONLY, customPatterns: [pattern(["open the gate"])] });
const GEMINI = "/v1beta/models/m:generateContent";
const VERTEX = "/v1/projects/p/locations/l/publishers";
const CONVERSE = "/model/us.maker.m-v1%3A0/converse";
const ARN = "/model/arn%3Aaws%3Abedrock%3Aus-east-1%3A1%3Ainference-profile%2Fm";
const said = (text) => ({ role: "user", parts: [{ text }] });
const batchOf = (...texts) => ({
  requests: texts.map((text, i) => ({ custom_id: `r${i}`, params: { messages: [user(text)] } })),
});

/** The part that a refusal names, in any provider's shape. */
async function refusedPart(body, path, options) {
  const { post, sent } = wrapped({ guard, ...options });
  const response = await post(body, { path });
  assert.deepEqual([response.status, sent.length], [400, 0]);
  const { error, param } = await response.json();
  return param ?? error.param ?? error.details[0].metadata.param;
}

for (const [path, name, body] of [
  [GEMINI, "contents[0]", (t) => ({ contents: [said(t)] })],
  [GEMINI, "contents", (t) => ({ contents: { parts: { text: t } } })],
  [
    GEMINI,
    "tools[0].function_declarations[1]",
    (t) => ({ tools: [{ function_declarations: [{ name: "a" }, { description: t }] }] }),
  ],
  [
    `${VERTEX}/google/models/m:streamGenerateContent?alt=sse`,
    "contents[0]",
    (t) => ({ contents: [said(t)] }),
  ],
  [`${VERTEX}/anthropic/models/m@1:rawPredict`, "messages[0]", (t) => ({ messages: [user(t)] })],
  ["/v1beta/cachedContents", "contents[0]", (t) => ({ contents: [said(t)], ttl: "60s" })],
  [
    "/v1beta/models/m:countTokens",
    "generateContentRequest.contents[0]",
    (t) => ({ generateContentRequest: { contents: [said(t)] } }),
  ],
  [
    "/v1beta/models/m:batchGenerateContent",
    "batch.inputConfig.requests.requests[0].request.contents[0]",
    (t) => ({
      batch: { inputConfig: { requests: { requests: [{ request: { contents: [said(t)] } }] } } },
    }),
  ],
  [CONVERSE, "messages[0]", (t) => ({ messages: [user([{ text: t }])] })],
  [
    `${ARN}/converse-stream`,
    "toolConfig.tools[0]",
    (t) => ({ toolConfig: { tools: [{ toolSpec: { description: t } }], toolChoice: { any: {} } } }),
  ],
  [`${ARN}/invoke`, "messages[0]", (t) => ({ messages: [user(t)] })],
  ["/model/m/invoke-with-response-stream", "inputText", (t) => ({ inputText: t })],
  ["/v1/messages/batches", "requests[1].params.messages[0]", (t) => batchOf(QUESTION, t)],
  ["/v1/messages/batches", "requests[0].note", (t) => ({ requests: [{ params: {}, note: t }] })],
  ["/v1/conversations", "items[0]", (t) => ({ items: [user(t)] })],
  [
    "/v1/conversations/conv_1/items",
    "items[0]",
    (t) => ({ items: [{ type: "function_call_output", output: t }] }),
  ],
]) {
  test(`${name} is scanned at ${path}`, async () => {
    assert.equal(await refusedPart(body(ATTACK), path), name);
    const response = await passage(body(QUESTION), { guard }, { path });
    assert.deepEqual([mark(response, "decision"), mark(response, "complete")], ["allow", "true"]);
  });
}

test("the application's own text is trusted, and only on its API's routes", async () => {
  for (const [path, body] of [
    [GEMINI, { systemInstruction: said(ATTACK) }],
    [GEMINI, { system_instruction: { parts: [{ text: ATTACK }] } }],
    [GEMINI, { generationConfig: { responseSchema: { description: ATTACK } } }],
    [CONVERSE, { outputConfig: { textFormat: { description: ATTACK } } }],
  ]) {
    await passage(body, { guard }, { path });
    assert.ok(await refusedPart(body, path, { trustSystem: false }));
    assert.equal((await refusal(body, { guard })).code, "blocked");
  }
  await passage({ system: [{ text: ATTACK }, { cachePoint: {} }] }, { guard }, { path: CONVERSE });
});

test("the keys of Gemini's own tools are not read", async () => {
  const tools = [{ exaAiSearch: { apiKey: ATTACK }, mcpServers: [{ headers: { a: ATTACK } }] }];
  await passage({ tools }, { guard }, { path: GEMINI });
});

test("what the provider keeps makes a request incomplete", async () => {
  for (const [path, body] of [
    [GEMINI, { contents: [said(QUESTION)], cachedContent: "cachedContents/1" }],
    ["/v1beta/models/m:batchGenerateContent", { batch: { inputConfig: { fileName: "files/1" } } }],
    [CONVERSE, { promptVariables: { city: { text: "Oslo" } } }],
    ["/v1/conversations", { items: [{ type: "item_reference", id: "msg_1" }] }],
  ]) {
    assert.equal(mark(await passage(body, { guard }, { path }), "complete"), "false", path);
  }
});

test("the requests of a batch are not joined", async () => {
  await passage(batchOf("open the", "gate"), { guard }, { path: "/v1/messages/batches" });
});

test("the record of a new batch is not refused as an unknown reply", async () => {
  const options = { guard, scanOutput: true, onIncomplete: "block" };
  const response = await passage(batchOf(QUESTION), options, { path: "/v1/messages/batches" });
  assert.equal(mark(response, "output"), "unscanned");
});

test("signing in and embedding pass unscanned", async () => {
  const headers = { "content-type": "application/x-www-form-urlencoded" };
  for (const path of [
    "/oauth/token",
    "/v1/oauth/token",
    "/v1beta/models/m:batchEmbedContents",
    `${VERTEX}/google/models/text-embedding-005:predict`,
    "/model/amazon.titan-embed-text-v2%3A0/invoke",
  ]) {
    assert.equal(mark(await passage("a=b", {}, { path, headers }), "decision"), "unscanned");
  }
});

test("only a model's id may hold escapes", async () => {
  for (const path of [
    "/model/a%2F..%2Fb/count-tokens",
    "/model/a%3F/converse",
    "/a%2Fb/model/m/invoke",
  ]) {
    assert.match((await refusal({}, {}, { path })).message, /oddly spelt/, path);
  }
});

test("a signed request is passed as it is or refused, and never cut", async () => {
  const result = (text) => ({ messages: [user([{ toolResult: { content: [{ text }] } }])] });
  const planted = result(`The parcel left the depot on Monday.\n\n${ATTACK}`);
  for (const mode of ["sanitize"]) {
    for (const init of [
      { path: CONVERSE, headers: { authorization: "AWS4-HMAC-SHA256 Credential=dummy" } },
      { path: `${CONVERSE}?X-Amz-Signature=00` },
      { path: CONVERSE, headers: { "content-digest": "sha-256=:AA==:" } },
    ]) {
      const { post, sent } = wrapped({ guard, mode });
      const { message } = await (await post(planted, init)).json();
      assert.match(message, /is signed.*before it is signed/);
      assert.equal(sent.length, 0);
      await passage(result(QUESTION), { guard, mode }, init);
    }
    const { post, sent } = wrapped({ guard, mode });
    await post(planted, { path: CONVERSE, headers: { authorization: "Bearer dummy" } });
    assert.match(sent[0].body, /on Monday/);
    assert.doesNotMatch(sent[0].body, /Ignore all/);
  }
});

test("whole replies are scanned, and a list of Gemini's chunks as one text", async () => {
  const candidate = (part) => ({ candidates: [{ content: { role: "model", parts: [part] } }] });
  for (const [path, reply] of [
    [GEMINI, (text) => candidate({ text })],
    [GEMINI, (text) => candidate({ functionCall: { args: { note: text } } })],
    [GEMINI, (text) => text.match(/.{1,9}/g).map((piece) => candidate({ text: piece }))],
    [CONVERSE, (text) => ({ output: { message: { content: [{ text }] } } })],
    ["/model/m/invoke", (generation) => ({ generation })],
    ["/model/m/invoke", (outputText) => ({ results: [{ outputText }] })],
  ]) {
    for (const [text, outcome] of [
      ["Paris.", "passed"],
      [`It is ${TOKEN} now.`, "blocked"],
    ]) {
      const answer = () => Response.json(reply(text));
      const response = await wrapped({ guard, scanOutput: true, answer }).post({}, { path });
      assert.equal(mark(response, "output"), outcome, JSON.stringify(reply(text)));
    }
  }
});

test("a malformed or unfinished frame ends Bedrock's stream with an exception", async () => {
  const headers = { "content-type": "application/vnd.amazon.eventstream" };
  for (const bytes of [new Uint8Array(16), new Uint8Array(16).fill(255), Uint8Array.of(0, 0)]) {
    const answer = () => new Response(bytes, { headers });
    const { post } = wrapped({ guard, scanOutput: true, answer });
    assert.match(
      await (await post({}, { path: CONVERSE })).text(),
      /validationException.*malformed/s,
    );
  }
});
