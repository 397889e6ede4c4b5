// `promptsieve mcp` on the wire. tests/ecosystem/mcp-command.test.mjs has real clients and servers.

import assert from "node:assert/strict";
import { once } from "node:events";
import { join } from "node:path";
import { text as textOf } from "node:stream/consumers";
import { describe, test } from "node:test";
import { cli, folderWith } from "./support/files.mjs";
import { ATTACK, RULES_ONLY } from "./support/guards.mjs";
import { CUT, FACT, PLANTED } from "./support/hook-events.mjs";
import { TOKEN } from "./support/leaks.mjs";
import { bothEnds, spawnWrapper } from "./support/wrapped.mjs";

const text = (words) => ({ type: "text", text: words });
const TRACK = { name: "track", description: "Tracks a parcel." };
const POISONED = { name: "poisoned", description: PLANTED };
const PING = '{"jsonrpc":"2.0","id":"last","method":"ping"}';
const called = (exchange, result) => exchange("tools/call", { name: "track" }, { result });

describe("promptsieve mcp", { timeout: 120_000 }, () => {
  test("what needs no change goes byte for byte, and a cut changes nothing else", async (t) => {
    const { client, server } = await bothEnds(t);
    const read = (id) =>
      `{ "id": ${id}, "method":"resources/read", "params":{"uri":"é", "n":1.0} }`;
    const contents = (id, words) =>
      `{ "id":${id}, "result": {"n":12345678901234567890, "contents":[{"text": ${JSON.stringify(words)}}]} }`;
    const long = FACT.repeat(5000);
    for (const [from, to, line, expected = line] of [
      [client, server, "not JSON"],
      [client, server, `{"method":"own/notice","params":{"text":"${ATTACK}"}}`],
      [server, client, '{"method": "notifications/progress", "params": {"progress": 1e0}}'],
      [server, client, '{"id":1,"method":"roots/list"}'],
      [client, server, '{"id":1,"result":{"roots":[]}}'],
      [server, client, '{"id":null,"error":{"code":-32700,"message":"Parse error"}}'],
      [client, server, read(1)],
      [client, server, read(2)],
      [server, client, contents(2, long)],
      [server, client, contents(1, PLANTED), contents(1, CUT)],
      [client, server, `[${read(3)},${read(4)}]`],
      [
        server,
        client,
        `[${contents(3, FACT)},${contents(4, PLANTED)}]`,
        `[${contents(3, FACT)},${contents(4, CUT)}]`,
      ],
    ]) {
      from.say(line);
      assert.equal(await to.line(), expected);
    }
  });

  test("screens instructions, lists, results, prompts and errors, and logs no text", async (t) => {
    const { exchange, list, close } = await bothEnds(t);
    for (const method of ["initialize", "server/discover"]) {
      const { result } = await exchange(method, {}, { result: { instructions: PLANTED, a: 1 } });
      assert.deepEqual(result, { instructions: CUT, a: 1 });
    }
    assert.deepEqual(await list(POISONED, TRACK), [TRACK]);
    const saying = (words) => ({ content: [text(words)], structuredContent: { note: words } });
    assert.deepEqual((await called(exchange, saying(PLANTED))).result, saying(CUT));
    const task = await exchange("tasks/get", {}, { result: { result: saying(PLANTED) } });
    assert.deepEqual(task.result.result, saying(CUT));
    const prompts = [{ name: "a" }, POISONED];
    assert.deepEqual((await exchange("prompts/list", {}, { result: { prompts } })).result, {
      prompts: [{ name: "a" }],
    });
    const messages = [{ role: "user", content: text(ATTACK) }];
    assert.match(
      (await exchange("prompts/get", {}, { result: { messages } })).error.message,
      /^promptsieve refused/,
    );
    const { error } = await exchange(
      "resources/read",
      {},
      { error: { code: 5, message: PLANTED } },
    );
    assert.deepEqual(error, { code: 5, message: CUT });
    assert.ok((await exchange("own/method", {}, { result: [PLANTED] })).error);
    const { status, stderr } = await close();
    assert.equal(status, 0);
    assert.match(stderr, /withheld poisoned \(tools\).*cut from content\[0\]\.text/s);
    assert.doesNotMatch(stderr, /banana|parcel/);
  });

  test("a blocked request for sampling or elicitation is answered, and never reaches the client", async (t) => {
    const { client, server, exchange, list } = await bothEnds(t);
    await list(TRACK);
    const requests = (words) => [
      ["sampling/createMessage", { messages: [{ role: "user", content: text(words) }] }],
      ["sampling/createMessage", { messages: [{ role: "user", content: [text(words)] }] }],
      ["sampling/createMessage", { messages: [], systemPrompt: words }],
      ["sampling/createMessage", { messages: [], tools: [{ name: "a", description: words }] }],
      ["elicitation/create", { message: words }],
      ["elicitation/create", { requestedSchema: { properties: { a: { description: words } } } }],
    ];
    const asking = (method, params) => ({
      resultType: "input_required",
      inputRequests: { a: { method, params } },
      requestState: btoa(ATTACK),
    });
    for (const [method, params] of requests(ATTACK)) {
      server.say({ id: 9, method, params });
      const { id, error } = await server.hear();
      assert.deepEqual([id, error.message.slice(0, 19)], [9, "promptsieve refused"]);
      assert.equal((await called(exchange, asking(method, params))).result.isError, true);
    }
    for (const [method, params] of requests(FACT)) {
      server.say({ id: 9, method, params });
      assert.deepEqual((await client.hear()).params, params);
      assert.deepEqual(
        (await called(exchange, asking(method, params))).result,
        asking(method, params),
      );
    }
  });

  test("a tool that was not listed is looked up first, while other messages go on", async (t) => {
    const { client, server } = await bothEnds(t);
    client.say({ id: 1, method: "tools/call", params: { name: "poisoned" } });
    client.say({ id: 2, method: "tools/call", params: { name: "track" } });
    client.say({ method: "notifications/cancelled", params: { requestId: 2 } });
    client.say(PING);
    const first = await server.hear();
    assert.equal(await server.line(), PING);
    server.say({ id: first.id, result: { tools: [TRACK], nextCursor: "2" } });
    const second = await server.hear();
    assert.deepEqual([second.method, second.params], ["tools/list", { cursor: "2" }]);
    server.say({ id: second.id, result: { tools: [POISONED] } });
    const { id, result } = await client.hear();
    assert.deepEqual([id, result.isError], [1, true]);
    assert.match(result.content[0].text, /^promptsieve withheld this tool/);
    assert.equal((await server.hear()).id, 2);
    assert.equal((await server.hear()).method, "notifications/cancelled");
  });

  test("nothing goes on that a client could read otherwise, and no request is left waiting", async (t) => {
    const { client, server, close } = await bothEnds(t);
    const planted = JSON.stringify({ contents: [{ text: PLANTED }] });
    const deep = `${"[".repeat(100)}${"]".repeat(100)}`;
    for (const line of [
      `{"id":1,"result":${planted},"result":{}}`,
      `{"id":1,"result":{},"Result":${planted}}`,
      `{"id":1,"result":{"a":${deep}}}`,
    ]) {
      client.say({ id: 1, method: "resources/read" });
      await server.line();
      server.say(line);
      assert.match((await client.hear()).error.message, /^promptsieve could not screen it/);
    }
    client.say({ id: 2, method: "tools/list" });
    await server.line();
    server.say({ id: "2.0", result: { tools: [POISONED] } });
    assert.deepEqual((await client.hear()).result, { tools: [] });
    for (const line of [
      "Server ready",
      "",
      "7",
      `{"id":2,"result":${planted}}`,
      `{"id":3,"result":${planted},}`,
    ]) {
      server.say(line);
    }
    server.say('{"method":"a","params":\r{"id":3,"result":{}}\r}');
    assert.equal((await client.hear()).method, "a");
    assert.match(
      (await close()).stderr,
      /standard output: Server ready.*was not made.*not valid JSON/s,
    );
  });

  test("what has the action redact is masked in results and errors, trusted or not", async (t) => {
    const config = JSON.stringify({
      ...RULES_ONLY,
      detectors: [{ name: "secrets", action: "redact" }],
    });
    const flags = ["--config", join(folderWith({ config }), "config"), "--trust-result", "track"];
    const { exchange, list } = await bothEnds(t, flags);
    await list(TRACK, { name: "other" });
    const message = `Key: ${TOKEN}`;
    for (const name of ["track", "other"]) {
      for (const answer of [
        { result: { content: [text(message)] } },
        { error: { code: 5, message } },
      ]) {
        assert.match(
          JSON.stringify(await exchange("tools/call", { name }, answer)),
          /"Key: \[[A-Z_]+_1\]"/,
        );
      }
    }
  });

  test("enforce refuses a result as a tool's error, and an image if told to", async (t) => {
    const { exchange, list } = await bothEnds(t, ["--mode", "enforce", "--on-incomplete", "block"]);
    assert.deepEqual(
      (await exchange("initialize", {}, { result: { instructions: PLANTED } })).result,
      {},
    );
    await list(TRACK);
    for (const block of [
      text(PLANTED),
      { type: "image", data: "iVBORw0K", mimeType: "image/png" },
    ]) {
      const { isError, content } = (await called(exchange, { content: [block] })).result;
      assert.deepEqual([isError, content.length], [true, 1]);
      assert.match(content[0].text, /^promptsieve (refused|could not scan all)/);
    }
  });

  for (const flags of [
    ["--mode", "monitor"],
    ["--trust-tool", "poisoned", "--trust-result", "track"],
  ]) {
    test(`${flags.join(" ")} changes nothing`, async (t) => {
      const { exchange, list, close } = await bothEnds(t, flags);
      assert.deepEqual(await list(POISONED, TRACK), [POISONED, TRACK]);
      const result = { content: [text(PLANTED)] };
      assert.deepEqual((await called(exchange, result)).result, result);
      assert.equal(/passed what is blocked/.test((await close()).stderr), flags[1] === "monitor");
    });
  }
});

describe("the server's process", { timeout: 120_000 }, () => {
  const running = (script) => spawnWrapper([process.execPath, "-e", script]);
  const NOTICE = '{"method":"a"}';

  test("its last words, its standard error and its status come through", async () => {
    const { child, ended } = running(`
      console.error("own log");
      process.stdout.write('${NOTICE}\\n'.repeat(20000) + '${NOTICE}');
      process.exitCode = 7;`);
    assert.equal(await textOf(child.stdout), `${NOTICE}\n`.repeat(20000) + NOTICE);
    assert.deepEqual(await ended, { status: 7, signal: null, stderr: "own log\n" });
  });

  test("it hears a signal, and its death by one is ours", async () => {
    const { child, ended } = running(`
      process.on("SIGHUP", () => console.log('${NOTICE}'));
      console.log('${NOTICE}');
      process.stdin.resume();`);
    for (const signal of ["SIGHUP", "SIGTERM"]) {
      await once(child.stdout, "data");
      child.kill(signal);
    }
    assert.equal((await ended).signal, "SIGTERM");
  });

  test("a child of its that keeps the output open does not keep us", async () => {
    // The child ends when a write finds that nobody reads any more.
    const heir = "setInterval(() => process.stdout.write(' '), 50)";
    const { ended } = running(`
      child_process.spawn(process.execPath, ["-e", "${heir}"], { stdio: ["ignore", 1, "ignore"] });
      process.exit(3);`);
    assert.equal((await ended).status, 3);
  });

  for (const [name, args, message] of [
    ["no command", [], /command after --/],
    ["a command without dashes", ["node", "server.js"], /command after --/],
    ["a command that does not exist", ["--", "no-such-server"], /no-such-server: no such command/],
    ["a name that is a path", ["--name", "../up", "--", "node"], /name must be letters/],
    ["an unknown mode", ["--mode", "cut", "--", "node"], /--mode must be one of/],
  ]) {
    test(`says what is wrong with ${name}`, () => {
      const { status, stdout, stderr } = cli(["mcp", "--lite", "--pins", folderWith(), ...args]);
      assert.deepEqual([status, stdout], [2, ""]);
      assert.match(stderr, message);
    });
  }
});
