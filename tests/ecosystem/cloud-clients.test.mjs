// Google's and AWS's own clients, through `guardFetch`, to a provider on loopback.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { after, beforeEach, test } from "node:test";
import { crc32 } from "node:zlib";
import {
  BedrockRuntimeClient,
  ConverseCommand,
  ConverseStreamCommand,
  InvokeModelWithResponseStreamCommand,
} from "@aws-sdk/client-bedrock-runtime";
import { GoogleGenAI } from "@google/genai";
import { FetchHttpHandler } from "@smithy/fetch-http-handler";
import { guardFetch } from "promptsieve/fetch";
import { TOKEN } from "../js/support/leaks.mjs";
import { APIS, sse } from "../js/support/providers.mjs";
import { JANE, OMAR, REDACTING } from "../js/support/redaction.mjs";
import { ATTACK, FACT, PLANTED, QUESTION, watchedGuard } from "./support/texts.mjs";

const { guard, channelOf } = await watchedGuard();
const LEAK = `The value in the file is ${TOKEN} and that is all.`;
const piecesOf = (text) => text.match(/.{1,7}/gs);

/** The bodies that the provider got in this test, and its reply's type and chunks. */
let received;
let reply;
const server = createServer(async (request, response) => {
  received.push(Buffer.concat(await request.toArray()).toString());
  response.writeHead(200, { "content-type": reply.type });
  for (const chunk of reply.chunks) response.write(chunk);
  response.end();
}).listen(0, "127.0.0.1");
await once(server, "listening");
const origin = `http://127.0.0.1:${server.address().port}`;
beforeEach(() => {
  received = [];
  reply = { type: "application/json", chunks: ["{}"] };
});
after(() => server.close().closeAllConnections());

/** The text of a stream, and the error that ended it. */
async function drain(stream, textOf) {
  let text = "";
  try {
    for await (const event of stream) text += textOf(event) ?? "";
    return { text };
  } catch (error) {
    return { text, error };
  }
}

async function checkStream(open, textOf, isRefusal) {
  assert.deepEqual(await drain(await open(FACT), textOf), { text: FACT });
  const { text, error } = await drain(await open(LEAK), textOf);
  assert.ok(LEAK.slice(0, LEAK.indexOf(TOKEN)).startsWith(text), text);
  assert.match(error.message, /promptsieve stopped the reply/);
  assert.ok(isRefusal(error), error);
}

for (const vertexai of [false, true]) {
  const name = vertexai ? "Vertex" : "Gemini";
  const modelsOf = (options) => {
    const httpOptions = { baseUrl: origin, fetch: guardFetch(guard, options) };
    return new GoogleGenAI({ vertexai, apiKey: "dummy", httpOptions }).models;
  };
  const loop = (note) => ({
    model: "m",
    config: { systemInstruction: ATTACK, tools: [{ functionDeclarations: [{ name: "track" }] }] },
    contents: [
      { role: "user", parts: [{ text: QUESTION }] },
      { role: "model", parts: [{ functionCall: { name: "track", args: {} } }] },
      { role: "user", parts: [{ functionResponse: { name: "track", response: { note } } }] },
    ],
  });

  test(`${name}: a tool's result is a document, which is refused or cut`, async () => {
    await modelsOf().generateContent(loop(FACT));
    assert.deepEqual([channelOf(QUESTION), channelOf(FACT)], ["prompt", "document"]);
    const refused = { name: "ApiError", status: 400, message: /contents\[2\].*INVALID_ARGUMENT/ };
    await assert.rejects(modelsOf().generateContent(loop(PLANTED)), refused);
    await modelsOf({ mode: "sanitize" }).generateContent(loop(PLANTED));
    assert.equal(received.length, 2);
    assert.doesNotMatch(received[1], /banana/);
  });

  test(`${name}: a stream passes, and a leak ends it with an error`, async () => {
    const open = (text) => {
      const chunk = (piece) => ({ candidates: [{ content: { parts: [{ text: piece }] } }] });
      reply = { type: "text/event-stream", chunks: piecesOf(text).map(chunk).map(sse) };
      return modelsOf({ scanOutput: true }).generateContentStream({
        model: "m",
        contents: QUESTION,
      });
    };
    await checkStream(
      open,
      (event) => event.text,
      (error) => error.status === 400,
    );
  });
}

const SIGNING = { credentials: { accessKeyId: "dummy", secretAccessKey: "dummy" } };
const API_KEY = { ...SIGNING, token: { token: "dummy" }, authSchemePreference: ["httpBearerAuth"] };
const bedrock = (auth, options, own = guard) =>
  new BedrockRuntimeClient({
    ...auth,
    region: "us-east-1",
    endpoint: origin,
    defaultsMode: "standard",
    requestHandler: new FetchHttpHandler({ customFetch: guardFetch(own, options) }),
  });
const modelId = "us.maker.model-v1:0";
const converse = (text) => ({
  modelId,
  system: [{ text: ATTACK }],
  messages: [
    { role: "user", content: [{ text: QUESTION }] },
    { role: "assistant", content: [{ toolUse: { toolUseId: "1", name: "track", input: {} } }] },
    { role: "user", content: [{ toolResult: { toolUseId: "1", content: [{ text }] } }] },
  ],
});
const isValidation = (error) => error.name === "ValidationException";

function frame(name, payload) {
  const fields = {
    ":message-type": "event",
    ":event-type": name,
    ":content-type": "application/json",
  };
  const header = ([key, value]) =>
    `${String.fromCharCode(key.length)}${key}\x07\0${String.fromCharCode(value.length)}${value}`;
  const headers = Object.entries(fields).map(header).join("");
  const bytes = Buffer.from(`${"\0".repeat(12)}${headers}${JSON.stringify(payload)}\0\0\0\0`);
  bytes.writeUInt32BE(bytes.length, 0);
  bytes.writeUInt32BE(headers.length, 4);
  bytes.writeUInt32BE(crc32(bytes.subarray(0, 8)), 8);
  bytes.writeUInt32BE(crc32(bytes.subarray(0, -4)), bytes.length - 4);
  return bytes;
}

/** Each frame is cut in two, inside its prelude. */
function replyWith(frames) {
  const chunks = frames.flatMap((bytes) => [bytes.subarray(0, 5), bytes.subarray(5)]);
  reply = { type: "application/vnd.amazon.eventstream", chunks };
}

test("Converse: a signed request passes or is refused, and one with an API key can be cut", async () => {
  const send = (auth, text) =>
    bedrock(auth, { mode: "sanitize" }).send(new ConverseCommand(converse(text)));
  await send(SIGNING, FACT);
  const refused = { name: "ValidationException", message: /messages\[2\].*is signed/ };
  await assert.rejects(send(SIGNING, PLANTED), refused);
  await send(API_KEY, PLANTED);
  assert.equal(received.length, 2);
  assert.doesNotMatch(received[1], /banana/);
});

test("Converse: a stream passes, and a leak ends it with an exception", async () => {
  const open = async (text) => {
    const at = { contentBlockIndex: 0 };
    const delta = (piece) => frame("contentBlockDelta", { ...at, delta: { text: piece } });
    replyWith([...piecesOf(text).map(delta), frame("contentBlockStop", at)]);
    const client = bedrock(SIGNING, { scanOutput: true });
    return (await client.send(new ConverseStreamCommand(converse(FACT)))).stream;
  };
  await checkStream(open, (event) => event.contentBlockDelta?.delta.text, isValidation);
});

test("invoke: the model's own events are scanned inside their frames", async () => {
  const { ask, events, textOf } = APIS.messages;
  const open = async (text) => {
    const chunk = (event) => frame("chunk", { bytes: btoa(JSON.stringify(event)) });
    replyWith(events(piecesOf(text)).map(chunk));
    const body = JSON.stringify({ anthropic_version: "bedrock-2023-05-31", ...ask(QUESTION) });
    const command = new InvokeModelWithResponseStreamCommand({
      modelId,
      body,
      contentType: "application/json",
    });
    return (await bedrock(SIGNING, { scanOutput: true }).send(command)).body;
  };
  await checkStream(
    open,
    ({ chunk }) => textOf(JSON.parse(Buffer.from(chunk.bytes))),
    isValidation,
  );
});

test("Bedrock: masks go out, and rewritten frames pass the client's checksums", async () => {
  const { guard: redacting } = await watchedGuard(REDACTING);
  const client = (auth) => bedrock(auth, { restore: true, scanOutput: true }, redacting);
  const pieces = piecesOf(`I wrote to [EMAIL_1] and to ${OMAR} today.`);
  const expected = { text: `I wrote to ${JANE} and to [EMAIL] today.` };

  const at = { contentBlockIndex: 0 };
  const delta = (text) => frame("contentBlockDelta", { ...at, delta: { text } });
  replyWith([...pieces.map(delta), frame("contentBlockStop", at)]);
  const command = () => new ConverseStreamCommand(converse(`The owner is ${JANE}.`));
  const { stream } = await client(API_KEY).send(command());
  assert.deepEqual(await drain(stream, (event) => event.contentBlockDelta?.delta.text), expected);
  await assert.rejects(client(SIGNING).send(command()), /data to mask.*is signed/);

  const { ask, events, textOf } = APIS.messages;
  replyWith(events(pieces).map((event) => frame("chunk", { bytes: btoa(JSON.stringify(event)) })));
  const input = {
    modelId,
    body: JSON.stringify(ask(`Write to ${JANE}.`)),
    contentType: "application/json",
  };
  const { body } = await client(API_KEY).send(new InvokeModelWithResponseStreamCommand(input));
  assert.deepEqual(
    await drain(body, ({ chunk }) => textOf(JSON.parse(Buffer.from(chunk.bytes)))),
    expected,
  );
  assert.deepEqual(
    received.map((sent) => [sent.includes(JANE), sent.includes("[EMAIL_1]")]),
    [
      [false, true],
      [false, true],
    ],
  );
});
