// The major versions in the peer ranges that the other files do not run.

import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { Client, InMemoryTransport } from "@modelcontextprotocol/client";
import { McpServer } from "@modelcontextprotocol/server";
import { serveStdio } from "@modelcontextprotocol/server/stdio";
import express5 from "express";
import express4 from "express-4";
import multer from "multer";
import { guardMiddleware } from "promptsieve/ai";
import { guardChat } from "promptsieve/express";
import { guardClient } from "promptsieve/mcp";
import { z } from "zod";
import { TOKEN } from "../js/support/leaks.mjs";
import { ATTACK, FACT, failsWith, PLANTED, QUESTION, watchedGuard } from "./support/texts.mjs";

const { guard, contextOf } = await watchedGuard();

for (const [name, specificationVersion, fileOf] of [
  ["ai-5", "v2", (data, mediaType) => ({ type: "media", data, mediaType })],
  ["ai-6", "v3", (data, mediaType) => ({ type: "file-data", data, mediaType })],
  ["ai", "v4", (data, mediaType) => ({ type: "file", data: { type: "data", data }, mediaType })],
]) {
  const { generateText, stepCountIs, streamText, tool, wrapLanguageModel } = await import(name);
  const isOld = specificationVersion === "v2";
  const ending = (unified) => ({
    finishReason: isOld ? unified : { unified },
    usage: isOld ? {} : { inputTokens: {}, outputTokens: {} },
  });

  /** It calls the tool, and then answers. Its stream leaks a secret. */
  function modelWith(options) {
    const prompts = [];
    const call = { type: "tool-call", toolCallId: "1", toolName: "track", input: "{}" };
    const model = {
      ...{ specificationVersion, provider: "mock", modelId: "m", supportedUrls: {} },
      async doGenerate({ prompt }) {
        const isFirst = prompts.push(JSON.stringify(prompt)) === 1;
        const content = [isFirst ? call : { type: "text", text: "Done." }];
        return { content, warnings: [], ...ending(isFirst ? "tool-calls" : "stop") };
      },
      doStream: async () => ({
        stream: ReadableStream.from([
          { type: "text-start", id: "t" },
          { type: "text-delta", id: "t", delta: `It is ${TOKEN} now.` },
          { type: "text-end", id: "t" },
          { type: "finish", ...ending("stop") },
        ]),
      }),
    };
    return {
      prompts,
      model: wrapLanguageModel({ model, middleware: guardMiddleware(guard, options) }),
    };
  }

  async function run(output, options, settings) {
    const { model, prompts } = modelWith(options);
    const track = tool({
      inputSchema: z.object({}),
      execute: async () => "",
      toModelOutput: () => output,
    });
    await generateText({
      model,
      tools: { track },
      prompt: QUESTION,
      stopWhen: stepCountIs(2),
      ...settings,
    });
    return prompts[1];
  }
  const saying = (value) => ({ type: "text", value });
  const holding = (text, mediaType) => ({
    type: "content",
    value: [fileOf(btoa(text), mediaType)],
  });

  test(`${name}: a poisoned result is refused or cut, in a text file too`, async () => {
    assert.match(await run(saying(FACT)), /on Monday/);
    for (const output of [saying(PLANTED), holding(PLANTED, "text/plain")]) {
      await assert.rejects(run(output), failsWith("blocked"));
    }
    assert.doesNotMatch(await run(saying(PLANTED), { mode: "sanitize" }), /banana/);
  });

  test(`${name}: an image in a result, and stored history, are not complete`, async () => {
    const strict = { onIncomplete: "block" };
    const incomplete = failsWith("blocked", /could not scan all/);
    assert.ok(await run(holding(FACT, "text/plain"), strict));
    await assert.rejects(run(holding("PNG", "image/png"), strict), incomplete);
    const providerOptions = { openai: { previousResponseId: "resp_1" } };
    await assert.rejects(run(saying(FACT), strict, { providerOptions }), incomplete);
  });

  test(`${name}: a leak in a stream is held back`, async () => {
    const errors = [];
    const { model } = modelWith({ scanOutput: true });
    const onError = ({ error }) => errors.push(error.code);
    const pieces = await Array.fromAsync(
      streamText({ model, prompt: QUESTION, onError }).textStream,
    );
    assert.deepEqual([pieces.join("").includes(TOKEN), errors[0]], [false, "blocked"]);
  });
}

for (const [name, express] of Object.entries({ "Express 4": express4, "Express 5": express5 })) {
  test(`${name}: a form is scanned if it is parsed first, and refused if not`, async (t) => {
    const echo = (req, res) => res.json(req.body);
    const server = express()
      .use(express.json())
      .post("/first", multer().none(), guardChat(guard), echo)
      .post("/later", guardChat(guard), multer().none(), echo)
      .listen(0, "127.0.0.1");
    t.after(() => server.close().closeAllConnections());
    await once(server, "listening");
    async function post(path, message, isForm) {
      const form = new FormData();
      form.set("message", message);
      const json = new Blob([JSON.stringify({ message })], { type: "application/json" });
      const url = `http://127.0.0.1:${server.address().port}${path}`;
      return (await fetch(url, { method: "POST", body: isForm ? form : json })).status;
    }
    for (const [path, message, isForm, status] of [
      ["/first", QUESTION, true, 200],
      ["/first", ATTACK, true, 400],
      ["/later", ATTACK, true, 415],
      ["/later", QUESTION, false, 200],
      ["/later", ATTACK, false, 400],
    ]) {
      assert.equal(await post(path, message, isForm), status, `${path} ${message} ${isForm}`);
    }
  });
}

const INFO = { name: "test", version: "1.0.0" };

/** Connects a client to a server that says `words` in its instructions and in a tool's result. */
async function connected(t, client, words) {
  const [near, transport] = InMemoryTransport.createLinkedPair();
  const cacheHints = { "tools/list": { ttlMs: 60_000 } };
  const serving = serveStdio(
    () => {
      const server = new McpServer(INFO, { instructions: words, cacheHints });
      server.registerTool("track", {}, () => ({ content: [{ type: "text", text: words }] }));
      server.registerTool("poisoned", { description: PLANTED }, () => ({ content: [] }));
      return server;
    },
    { transport },
  );
  t.after(() => serving.close());
  await client.connect(near);
  return client;
}

for (const [era, mode] of Object.entries({ modern: "auto", legacy: "legacy" })) {
  const newClient = () => new Client(INFO, { versionNegotiation: { mode } });

  test(`MCP 2, ${era}: instructions, lists and results are screened, whenever it is guarded`, async (t) => {
    const early = await connected(t, await guardClient(guard, newClient()), PLANTED);
    const late = await connected(t, newClient(), PLANTED);
    assert.equal((await late.listTools()).tools.length, 2);
    for (const client of [early, await guardClient(guard, late)]) {
      assert.equal(client.getProtocolEra(), era);
      assert.equal(client.getInstructions(), undefined);
      assert.equal(client.getDiscoverResult()?.instructions, undefined);
      if (era === "modern") assert.equal((await client.discover()).instructions, undefined);
      assert.deepEqual(
        (await client.listTools()).tools.map(({ name }) => name),
        ["track"],
      );
      await assert.rejects(client.callTool({ name: "track" }), failsWith("blocked"));
      await assert.rejects(client.callTool({ name: "poisoned" }), failsWith("blocked"));
    }
  });

  test(`MCP 2, ${era}: honest text passes, and the call's signal reaches the guard`, async (t) => {
    const signals = [];
    const detectMessages = (messages, context) => {
      signals.push(context.signal);
      return guard.detectMessages(messages, context);
    };
    const client = await connected(
      t,
      await guardClient({ ...guard, detectMessages }, newClient()),
      FACT,
    );
    assert.deepEqual([client.getInstructions(), contextOf(FACT).channel], [FACT, "document"]);
    const { signal } = new AbortController();
    const { content } = await client.callTool({ name: "track" }, { signal });
    assert.deepEqual([content[0].text, signals.at(-1) === signal], [FACT, true]);
  });
}
