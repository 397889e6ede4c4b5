// The action `redact` with the real AI SDK, Hono, Express and MCP clients.

import assert from "node:assert/strict";
import { once } from "node:events";
import { describe, test } from "node:test";
import { serve } from "@hono/node-server";
import * as client2 from "@modelcontextprotocol/client";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { InMemoryTransport } from "@modelcontextprotocol/sdk/inMemory.js";
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { CallToolResultSchema } from "@modelcontextprotocol/sdk/types.js";
import { generateText, stepCountIs, streamText, tool, wrapLanguageModel } from "ai";
import { MockLanguageModelV4 } from "ai/test";
import express5 from "express";
import express4 from "express-4";
import { Hono } from "hono";
import { validator } from "hono/validator";
import { guardMiddleware } from "promptsieve/ai";
import { guardChat as forExpress } from "promptsieve/express";
import { guardChat as forHono } from "promptsieve/hono";
import { createGuard } from "promptsieve/lite";
import { guardClient } from "promptsieve/mcp";
import { z } from "zod";
import { TOKEN } from "../js/support/leaks.mjs";
import { JANE, OMAR, PASSWORD, REDACTING } from "../js/support/redaction.mjs";

const guard = await createGuard(REDACTING);
const ASKED = `Please write to ${JANE} today.`;
const WRITTEN = `I wrote to [EMAIL_1] and to ${OMAR} for [EMAIL_1]`;
const RESTORED = WRITTEN.replaceAll("[EMAIL_1]", JANE);
const MASKED = RESTORED.replace(OMAR, "[EMAIL]");
const piecesOf = (text) => text.match(/.{1,4}/gs);

const ending = (unified) => ({
  finishReason: { unified },
  usage: { inputTokens: { total: 1 }, outputTokens: { total: 1 } },
});
const deltas = (kind, text, start = {}) => [
  { type: `${kind}-start`, id: "1", ...start },
  ...piecesOf(text).map((delta) => ({ type: `${kind}-delta`, id: "1", delta })),
  { type: `${kind}-end`, id: "1" },
];

/** A model that calls `send` with these arguments, if any, and then says `WRITTEN`. */
function mockModel(input) {
  const call = { type: "tool-call", toolCallId: "1", toolName: "send", input };
  const isCalling = ({ prompt }) => input && prompt.at(-1).role === "user";
  return new MockLanguageModelV4({
    doGenerate: async (params) =>
      isCalling(params)
        ? { content: [call], warnings: [], ...ending("tool-calls") }
        : { content: [{ type: "text", text: WRITTEN }], warnings: [], ...ending("stop") },
    async doStream(params) {
      const events = isCalling(params)
        ? [...deltas("tool-input", input, { toolName: "send" }), call]
        : deltas("text", WRITTEN);
      const finish = { type: "finish", ...ending(isCalling(params) ? "tool-calls" : "stop") };
      return { stream: ReadableStream.from([...events, finish]) };
    },
  });
}

describe("the AI SDK", () => {
  for (const [name, run] of Object.entries({ generateText, streamText })) {
    for (const scanOutput of [false, true]) {
      test(`${name}, scanOutput ${scanOutput}: the model sees masks, and the tool and the user see values`, async () => {
        const mock = mockModel(JSON.stringify({ to: "[EMAIL_1]", password: "[SECRET_1]" }));
        const middleware = guardMiddleware(guard, {
          restore: true,
          restoreSecrets: true,
          scanOutput,
          trustResults: ["send"],
        });
        const inputs = [];
        const execute = async (input) => {
          inputs.push(input);
          return { sent: input.to };
        };
        const file = {
          type: "file",
          mediaType: "text/plain",
          data: Buffer.from(`The owner is ${JANE}.`),
        };
        const result = await run({
          model: wrapLanguageModel({ model: mock, middleware }),
          instructions: JSON.stringify({ password: PASSWORD }),
          messages: [{ role: "user", content: [{ type: "text", text: ASKED }, file] }],
          tools: { send: tool({ inputSchema: z.object({}).loose(), execute }) },
          stopWhen: stepCountIs(2),
        });
        assert.equal(await result.text, scanOutput ? MASKED : RESTORED);
        assert.deepEqual(inputs, [{ to: JANE, password: PASSWORD }]);
        const [, last] = [...mock.doGenerateCalls, ...mock.doStreamCalls];
        const seen = JSON.stringify(last.prompt);
        assert.ok(!seen.includes("jane@") && !seen.includes(PASSWORD.slice(-7)), seen);
        assert.ok(
          seen.includes(btoa("The owner is [EMAIL_1].")) && seen.includes('"sent":"[EMAIL_1]"'),
          seen,
        );
      });
    }
  }
});

const uiStream = () => streamText({ model: mockModel(), prompt: "Hello" });
const eventsIn = (wire) =>
  [...wire.matchAll(/^data: (\{.*)$/gm)].map(([, json]) => JSON.parse(json));
const OWN_EVENTS = piecesOf(WRITTEN).map((token) => `data: ${JSON.stringify({ token })}\n\n`);

/** By path: the answer's type and chunks, and how a client reads its text. */
const ANSWERS = {
  json: { read: (body) => JSON.parse(body).answer },
  text: { type: "text/plain", chunks: piecesOf(WRITTEN), read: (body) => body },
  own: {
    type: "text/event-stream",
    chunks: OWN_EVENTS,
    read: (body) =>
      eventsIn(body)
        .map(({ token }) => token)
        .join(""),
  },
  ui: {
    read: (body) =>
      eventsIn(body)
        .map(({ delta }) => delta ?? "")
        .join(""),
  },
};

const withExpress = (express) => (options, seen) =>
  express()
    .post("/:kind", express.json(), forExpress(guard, options), (req, res) => {
      seen(req.body, res.locals.promptsieveMasks);
      if (req.params.kind === "json") return void res.json({ answer: WRITTEN });
      if (req.params.kind === "ui") return void uiStream().pipeUIMessageStreamToResponse(res);
      const { type, chunks } = ANSWERS[req.params.kind];
      res.writeHead(200, { "content-type": type, "content-length": chunks.join("").length });
      for (const chunk of chunks) res.write(chunk);
      res.end();
    })
    .listen(0, "127.0.0.1");

function withHono(options, seen) {
  const app = new Hono().post("/:kind", forHono(guard, options), async (c) => {
    seen(await c.req.json(), c.get("promptsieveMasks"));
    const kind = c.req.param("kind");
    if (kind === "json") return c.json({ answer: WRITTEN });
    if (kind === "ui") return uiStream().toUIMessageStreamResponse();
    const { type, chunks } = ANSWERS[kind];
    const body = ReadableStream.from(chunks.map((chunk) => Buffer.from(chunk)));
    return c.body(body, 200, {
      "content-type": type,
      "content-length": String(chunks.join("").length),
    });
  });
  return serve({ fetch: app.fetch, port: 0, hostname: "127.0.0.1" });
}

const posting = (body) => ({
  method: "POST",
  headers: { "content-type": "application/json" },
  body: JSON.stringify(body),
});

for (const [name, listen] of Object.entries({
  "Express 4": withExpress(express4),
  "Express 5": withExpress(express5),
  Hono: withHono,
})) {
  for (const [options, expected] of [
    [{}, WRITTEN],
    [{ restore: true }, RESTORED],
    [{ restore: true, redactReplies: true }, MASKED],
  ]) {
    test(`${name} with ${JSON.stringify(options)}: the handler sees masks`, async (t) => {
      const seen = [];
      const server = listen(options, (body, masks) =>
        seen.push([body, masks.restore("[EMAIL_1]")]),
      );
      t.after(() => server.close().closeAllConnections());
      await once(server, "listening");
      const chat = (text) => ({
        messages: [{ id: "m1", role: "user", parts: [{ type: "text", text }] }],
      });
      for (const [kind, { read }] of Object.entries(ANSWERS)) {
        const response = await fetch(
          `http://127.0.0.1:${server.address().port}/${kind}`,
          posting(chat(ASKED)),
        );
        assert.equal(read(await response.text()), expected, kind);
        assert.equal(response.headers.get("x-promptsieve-action"), "redacted");
        assert.deepEqual(seen.pop(), [chat("Please write to [EMAIL_1] today."), JANE]);
      }
    });
  }
}

test("Hono: a body that a validator holds unmasked never reaches the handler", async () => {
  const app = new Hono().onError((error, c) => c.text(error.message, 500));
  app.post(
    "/",
    validator("json", (body) => body),
    forHono(guard),
    (c) => c.json(c.req.valid("json")),
  );
  assert.match(
    await (await app.request("/", posting({ message: ASKED }))).text(),
    /ahead of any validator/,
  );
  assert.equal((await app.request("/", posting({ message: "Good morning." }))).status, 200);
});

for (const [name, OwnClient] of Object.entries({ "MCP 1": Client, "MCP 2": client2.Client })) {
  async function connect(t, options) {
    const info = { name: "test", version: "1.0.0" };
    const server = new McpServer(info);
    const sent = [];
    const content = [{ type: "text", text: `The owner is ${JANE}, with ${TOKEN}.` }];
    server.registerTool("find", { outputSchema: { email: z.email() } }, () => ({
      content,
      structuredContent: { email: JANE },
    }));
    server.registerTool("send", { inputSchema: { text: z.string() } }, ({ text }) => {
      sent.push(text);
      return { content: [] };
    });
    server.registerResource("page", "file:///page", {}, ({ href }) => ({
      contents: [{ uri: href, text: `${OMAR} and ${JANE}` }],
    }));
    server.registerResource("broken", "file:///broken", {}, () => {
      throw new Error(`There is no page for ${JANE}.`);
    });
    const [near, far] = InMemoryTransport.createLinkedPair();
    const client = await guardClient(guard, new OwnClient(info), options);
    await Promise.all([server.connect(far), client.connect(near)]);
    t.after(() => client.close());
    return { client, sent };
  }

  test(`${name}: results and errors are masked, and arguments restored`, async (t) => {
    for (const trustResults of [[], ["find"]]) {
      const masks = guard.createMasks();
      const { client, sent } = await connect(t, { restore: true, masks, trustResults });
      const found = {
        content: [{ type: "text", text: "The owner is [EMAIL_1], with [SECRET_1]." }],
        structuredContent: { email: "[EMAIL_1]" },
      };
      assert.deepEqual(await client.callTool({ name: "find" }), found);
      const request = { method: "tools/call", params: { name: "find" } };
      assert.deepEqual(await client.request(request, CallToolResultSchema), found);
      const { contents } = await client.readResource({ uri: "file:///page" });
      assert.equal(contents[0].text, "[EMAIL_2] and [EMAIL_1]");
      await assert.rejects(
        client.readResource({ uri: "file:///broken" }),
        ({ message, stack }) => message.includes("[EMAIL_1]") && !stack.includes(JANE),
      );
      await client.callTool({ name: "send", arguments: { text: "[EMAIL_2] [SECRET_1]" } });
      assert.deepEqual([sent, masks.restore("[EMAIL_1]")], [[`${OMAR} [SECRET_1]`], JANE]);
    }
  });

  test(`${name}: arguments keep their masks unless restore is set`, async (t) => {
    const { client, sent } = await connect(t, {});
    await client.callTool({ name: "find" });
    await client.callTool({ name: "send", arguments: { text: "[EMAIL_1]" } });
    assert.deepEqual(sent, ["[EMAIL_1]"]);
    await assert.rejects(connect(t, { masks: {} }), /createMasks/);
  });
}
