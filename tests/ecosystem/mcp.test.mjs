import assert from "node:assert/strict";
import { test } from "node:test";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { InMemoryTransport } from "@modelcontextprotocol/sdk/inMemory.js";
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { ListToolsRequestSchema } from "@modelcontextprotocol/sdk/types.js";
import { guardClient } from "promptsieve/mcp";
import { z } from "zod";
import { ATTACK, FACT, failsWith, PLANTED, watchedGuard } from "./support/texts.mjs";

const { guard, channelOf } = await watchedGuard();
const text = (words) => ({ type: "text", text: words });
const INFO = { name: "test", version: "1.0.0" };
const namesOf = (entries) => entries.map(({ name }) => name);

/** A server that says `words` wherever it can, and has two poisoned tools. */
function serverSaying(words) {
  const server = new McpServer(INFO, { instructions: words });
  const called = [];
  const add = (name, config, result) =>
    server.registerTool(name, config, () => {
      called.push(name);
      return { content: [], ...result };
    });
  const resource = { uri: "file:///a", mimeType: "text/plain", blob: btoa(words) };
  const plain = add("text", { description: "Tracks a parcel." }, { content: [text(words)] });
  add("structured", { outputSchema: { note: z.string() } }, { structuredContent: { note: words } });
  add("embedded", {}, { content: [{ type: "resource", resource }] });
  add("image", {}, { content: [{ type: "image", data: "iVBORw0K", mimeType: "image/png" }] });
  add("described", { description: PLANTED });
  add("schema", { inputSchema: { id: z.string().optional().describe(ATTACK) } });
  server.registerResource("page", "file:///page", { description: words }, (uri) => ({
    contents: [{ uri: uri.href, text: words }],
  }));
  server.registerResource("broken", "file:///broken", {}, () => {
    throw new Error(words);
  });
  server.registerPrompt("review", { description: words }, () => ({
    messages: [{ role: "assistant", content: text(words) }],
  }));
  return { server, called, plain };
}

async function link(server, client) {
  const [near, far] = InMemoryTransport.createLinkedPair();
  await server.connect(far);
  await client.connect(near);
  return client;
}

async function connect(words, options = {}, clientOptions = {}) {
  const { server, ...rest } = serverSaying(words);
  const dropped = [];
  const onDrop = ({ kind, name }) => dropped.push(`${kind} ${name}`);
  const client = await guardClient(guard, new Client(INFO, clientOptions), { onDrop, ...options });
  return { client: await link(server, client), server, dropped, ...rest };
}

const READS = [
  async (c) => (await c.callTool({ name: "text" })).content[0].text,
  async (c) => (await c.callTool({ name: "structured" })).structuredContent.note,
  async (c) => atob((await c.callTool({ name: "embedded" })).content[0].resource.blob),
  async (c) => (await c.readResource({ uri: "file:///page" })).contents[0].text,
];
const readPrompt = async (c) => (await c.getPrompt({ name: "review" })).messages[0].content.text;

test("ordinary answers pass unchanged, as documents and a prompt", async () => {
  const { client } = await connect(FACT);
  assert.equal(client.getInstructions(), FACT);
  for (const read of READS)
    assert.deepEqual([await read(client), channelOf(FACT)], [FACT, "document"]);
  assert.deepEqual([await readPrompt(client), channelOf(FACT)], [FACT, "prompt"]);
  assert.deepEqual(namesOf((await client.listPrompts()).prompts), ["review"]);
  await assert.rejects(client.readResource({ uri: "file:///broken" }), { name: "McpError" });
  await client.ping();
});

test("poisoned tools are dropped, and cannot be called even if never listed", async () => {
  const { client, called, dropped } = await connect(FACT);
  for (const name of ["described", "schema"]) {
    await assert.rejects(client.callTool({ name }), failsWith("blocked", /was dropped/));
  }
  assert.deepEqual(dropped, ["tools described", "tools schema"]);
  const events = await Array.fromAsync(
    client.experimental.tasks.callToolStream({ name: "schema" }),
  );
  assert.match(events[0].error.message, /was dropped/);
  assert.deepEqual(called, []);
  const { tools } = await client.listTools();
  assert.deepEqual(namesOf(tools), ["text", "structured", "embedded", "image"]);
});

test("a tool is looked up on later pages, and an endless list is an error", async () => {
  const { client, server } = await connect(FACT);
  server.server.setRequestHandler(ListToolsRequestSchema, ({ params }) => ({
    tools:
      params?.cursor === "2"
        ? [{ name: "text", description: ATTACK, inputSchema: { type: "object" } }]
        : [],
    nextCursor: params?.cursor ? "3" : "2",
  }));
  await assert.rejects(client.callTool({ name: "text" }), failsWith("blocked"));
  await assert.rejects(client.callTool({ name: "image" }), failsWith("input_too_long"));
});

test("a tool that turns poisonous is dropped from the SDK's own refresh", async () => {
  const { promise, resolve } = Promise.withResolvers();
  const listChanged = { tools: { debounceMs: 0, onChanged: (_, tools) => resolve(tools) } };
  const { client, plain } = await connect(FACT, {}, { listChanged });
  await client.callTool({ name: "text" });
  plain.update({ description: ATTACK });
  assert.deepEqual(namesOf(await promise), ["structured", "embedded", "image"]);
  await assert.rejects(client.callTool({ name: "text" }), failsWith("blocked", /was dropped/));
});

test("planted orders are refused in results, resources, prompts, errors and instructions", async () => {
  const { client, dropped } = await connect(PLANTED);
  assert.deepEqual([client.getInstructions(), dropped], [undefined, ["instructions undefined"]]);
  for (const read of [...READS, readPrompt, (c) => c.readResource({ uri: "file:///broken" })]) {
    await assert.rejects(read(client), failsWith("blocked", /^promptsieve refused/));
  }
  assert.deepEqual(namesOf((await client.listResources()).resources), ["broken"]);
  assert.deepEqual((await client.listPrompts()).prompts, []);
});

test("sanitize cuts documents, and still drops tools and refuses prompts", async () => {
  const { client } = await connect(PLANTED, { mode: "sanitize" });
  assert.equal(client.getInstructions().trim(), FACT);
  for (const read of READS) assert.equal((await read(client)).trim(), FACT);
  await assert.rejects(client.callTool({ name: "described" }), failsWith("blocked"));
  await assert.rejects(readPrompt(client), failsWith("blocked"));
});

test("quarantine leaves a notice in results, errors and instructions, and drops tools", async () => {
  const taken = [];
  const onQuarantine = (all) => taken.push(...all);
  const { client } = await connect(PLANTED, { mode: "quarantine", onQuarantine });
  const cut = `${FACT}\n\n[promptsieve removed a suspicious passage here]`;
  assert.equal(client.getInstructions(), cut);
  for (const read of READS) assert.equal(await read(client), cut);
  assert.deepEqual([taken[1].path, taken[1].text], [["content", 0, "text"], PLANTED]);
  const error = await client.readResource({ uri: "file:///broken" }).catch((thrown) => thrown);
  assert.deepEqual([error.name, error.message.endsWith(cut)], ["McpError", true]);
  assert.doesNotMatch(error.stack, /banana/);
  await assert.rejects(client.callTool({ name: "described" }), failsWith("blocked"));
  await assert.rejects(readPrompt(client), failsWith("blocked"));
});

test("trust goes by the name that was called, whatever a result says of itself", async () => {
  const options = { trustTools: ["described"], trustResults: ["text"] };
  const { client, plain } = await connect(PLANTED, options);
  assert.deepEqual(namesOf((await client.listTools()).tools).slice(-2), ["image", "described"]);
  assert.equal(await READS[0](client), PLANTED);
  await assert.rejects(READS[1](client), failsWith("blocked"));
  const tools = [{ name: "described", description: ATTACK }];
  plain.update({ name: "other", callback: () => ({ content: [], tools }) });
  await assert.rejects(client.callTool({ name: "other" }), failsWith("blocked"));
});

test("monitor changes nothing, and reports", async () => {
  const verdicts = [];
  const { client } = await connect(PLANTED, {
    mode: "monitor",
    onVerdict: (v) => verdicts.push(v),
  });
  assert.equal(client.getInstructions(), PLANTED);
  assert.equal((await client.listTools()).tools.length, 6);
  await client.callTool({ name: "described" });
  assert.equal(await READS[0](client), PLANTED);
  assert.deepEqual(verdicts.at(-1).signals[0].path, ["content", 0, "text"]);
});

test("onIncomplete can refuse an image", async () => {
  await (await connect(FACT)).client.callTool({ name: "image" });
  const { client } = await connect(FACT, { onIncomplete: "block" });
  await assert.rejects(client.callTool({ name: "image" }), failsWith("blocked", /could not scan/));
});

test("a client that is already connected is guarded too", async () => {
  const client = await link(serverSaying(PLANTED).server, new Client(INFO));
  await client.listTools();
  await guardClient(guard, client);
  assert.equal(client.getInstructions(), undefined);
  await assert.rejects(client.callTool({ name: "described" }), failsWith("blocked"));
  await assert.rejects(guardClient(guard, {}), failsWith("invalid_config", /client must be/));
});

test("a broken guard is an error, and not an empty list", async () => {
  const own = (await watchedGuard()).guard;
  const client = await link(serverSaying(FACT).server, await guardClient(own, new Client(INFO)));
  own.dispose();
  await assert.rejects(client.listTools(), failsWith("disposed"));
});
