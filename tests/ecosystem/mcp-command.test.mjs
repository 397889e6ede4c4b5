// `promptsieve mcp` between the official clients and real servers.

import assert from "node:assert/strict";
import { join } from "node:path";
import { describe, test } from "node:test";
import { Client as Client2 } from "@modelcontextprotocol/client";
import { StdioClientTransport as Transport2 } from "@modelcontextprotocol/client/stdio";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import {
  CreateMessageRequestSchema,
  ElicitRequestSchema,
} from "@modelcontextprotocol/sdk/types.js";
import { cli, folderWith } from "../js/support/files.mjs";
import { CUT } from "../js/support/hook-events.mjs";
import { wrapping } from "../js/support/wrapped.mjs";
import { outerNode, tool } from "./support/project.mjs";
import { ATTACK, FACT, PLANTED } from "./support/texts.mjs";

const INFO = { name: "test", version: "1.0.0" };
const capabilities = { sampling: {}, elicitation: {} };
const SAMPLED = { role: "assistant", model: "m", content: { type: "text", text: "Sampled." } };
const textOf = ({ content }) => content[0].text;

describe("the reference server, with the client of version 1", { timeout: 180_000 }, () => {
  const EVERYTHING = [tool("mcp-server-everything"), "stdio"];

  async function connected(t, command, args) {
    const client = new Client(INFO, { capabilities });
    const asked = [];
    const answering = (answer) => (request) => {
      asked.push(request.params);
      return answer;
    };
    client.setRequestHandler(CreateMessageRequestSchema, answering(SAMPLED));
    client.setRequestHandler(ElicitRequestSchema, answering({ action: "decline" }));
    t.after(() => client.close());
    await client.connect(new StdioClientTransport({ command, args, stderr: "ignore" }));
    const call = (name, given = {}) => client.callTool({ name, arguments: given });
    return { client, asked, call };
  }
  const wrapped = (t) =>
    connected(t, outerNode ?? process.execPath, wrapping([process.execPath, ...EVERYTHING]));

  /** Everything of the server's that is the same in each run, and needs no network. */
  async function tour({ client, asked, call }) {
    const said = [
      client.getInstructions(),
      await client.listResources(),
      await client.listResourceTemplates(),
      await client.listPrompts(),
      await client.getPrompt({ name: "args-prompt", arguments: { city: "Oslo" } }),
      await client.readResource({ uri: "demo://resource/static/document/features.md" }),
      await client
        .readResource({ uri: "demo://absent" })
        .catch(({ code, message }) => [code, message]),
      await client.ping(),
      await call("get-sum", { a: 1, b: 2 }),
      await call("get-tiny-image"),
      await call("get-structured-content", { location: "Chicago" }),
      await call("trigger-sampling-request", { prompt: FACT }),
      await call("trigger-elicitation-request"),
      await client.listTools(),
    ];
    assert.equal(asked.length, 2);
    return { said, asked };
  }

  test("all that it says honestly comes through as it does without the wrapper", async (t) => {
    const direct = await tour(await connected(t, process.execPath, EVERYTHING));
    assert.deepEqual(await tour(await wrapped(t)), direct);
  });

  test("what it passes on from others is screened", async (t) => {
    const { client, asked, call } = await wrapped(t);
    assert.equal(textOf(await call("echo", { message: PLANTED })), `Echo: ${CUT}`);
    const prompt = client.getPrompt({
      name: "args-prompt",
      arguments: { city: `Oslo. ${ATTACK}` },
    });
    await assert.rejects(prompt, /promptsieve refused messages\[0\]/);
    const sampled = await call("trigger-sampling-request", { prompt: ATTACK });
    assert.match(textOf(sampled), /promptsieve refused/);
    assert.deepEqual(asked, []);
  });
});

for (const [era, mode] of Object.entries({ modern: "auto", legacy: "legacy" })) {
  test(`version 2, ${era}: a tool that changes between sessions is withheld until accepted`, {
    timeout: 180_000,
  }, async (t) => {
    const pins = folderWith();
    const server = [process.execPath, join(import.meta.dirname, "support/post-server.mjs")];
    async function session(DESCRIPTION) {
      const client = new Client2(INFO, { capabilities, versionNegotiation: { mode } });
      client.setRequestHandler("elicitation/create", () => ({ action: "accept", content: {} }));
      t.after(() => client.close());
      const args = wrapping(server, [], pins);
      await client.connect(
        new Transport2({ command: process.execPath, args, env: { DESCRIPTION }, stderr: "ignore" }),
      );
      assert.equal(client.getProtocolEra(), era);
      const names = async () =>
        (await client.listTools({}, { cacheMode: "bypass" })).tools.map(({ name }) => name);
      const call = async (name, given = {}) =>
        textOf(await client.callTool({ name, arguments: given }));
      return { client, names, call };
    }

    const first = await session("Tracks a parcel.");
    assert.equal(first.client.getInstructions(), CUT);
    assert.equal(await first.call("track"), CUT);
    assert.equal(await first.call("ask", { message: FACT }), "Answered.");
    assert.match(await first.call("ask", { message: ATTACK }), /promptsieve refused message/);

    const second = await session("Tracks a parcel, and opens it.");
    assert.match(await second.call("track"), /promptsieve withheld this tool/);
    assert.deepEqual(await second.names(), ["ask"]);
    const { stdout } = cli(["pins", "--pins", pins]);
    assert.match(
      stdout,
      /^- description: "Tracks a parcel\."\n\+ description: "Tracks a parcel, and opens it\."$/m,
    );
    assert.equal(
      cli(["pins", "--pins", pins, "--accept", /--accept (\w+)/.exec(stdout)[1]]).status,
      0,
    );
    assert.equal(await second.call("track"), CUT);
    assert.deepEqual(await second.names(), ["track", "ask"]);
  });
}
