// The official clients, through the Worker in real workerd, to a provider on loopback.

import assert from "node:assert/strict";
import { once } from "node:events";
import { request as httpRequest } from "node:http";
import { after, before, beforeEach, describe, test } from "node:test";
import { brotliCompressSync, deflateSync, gzipSync } from "node:zlib";
import Anthropic from "@anthropic-ai/sdk";
import OpenAI from "openai";
import { ATTACK, pattern, QUESTION } from "../../tests/js/support/guards.mjs";
import { TOKEN } from "../../tests/js/support/leaks.mjs";
import { APIS, assistant, sse, user } from "../../tests/js/support/providers.mjs";
import { bundleWorker, saying, startDirect, startProvider } from "./direct.mjs";
import { ADMIN_KEY, eventually, HOST, KEY } from "./support.mjs";

const ANSWER = "Paris is the capital of France, and the café there opens at nine.";
const LEAK = `Here is the value from the file: ${TOKEN} and that is all.`;
const SLOW = { timeout: 60_000 };

/** What the provider was sent in this test, and how it answers. */
let received;
let answer;
const provider = await startProvider((request, response) => {
  received.push(request);
  answer(request, response);
});
const bundle = bundleWorker();
beforeEach(() => {
  received = [];
  answer = saying(ANSWER);
});
after(() => {
  provider.close();
  bundle.remove();
});

function clientsOf(openaiUrl, anthropicUrl, defaultHeaders) {
  const options = { apiKey: "provider-key", defaultHeaders };
  const openai = new OpenAI({ ...options, baseURL: openaiUrl });
  const anthropic = new Anthropic({ ...options, baseURL: anthropicUrl });
  return {
    chat: openai.chat.completions,
    responses: openai.responses,
    messages: anthropic.messages,
  };
}

function useGateway(vars) {
  const gateway = {};
  before(async () => {
    Object.assign(gateway, await startDirect(bundle, provider.origin, vars));
    const headers = { "x-promptsieve-key": KEY };
    const { origin } = gateway;
    Object.assign(gateway, clientsOf(`${origin}/openai/v1`, `${origin}/anthropic`, headers));
  });
  after(() => gateway.close?.());

  /** Unlike fetch, it sends the path and the headers as they are given. */
  gateway.raw = async (path, body, headers = {}, method = "POST") => {
    const options = { path, method, headers: { "x-promptsieve-key": KEY, ...headers } };
    const [response] = await once(httpRequest(gateway.origin, options).end(body), "response");
    const text = Buffer.concat(await response.toArray()).toString();
    return { status: response.statusCode, headers: response.headers, text };
  };
  gateway.totals = async () => {
    const admin = { "x-promptsieve-admin-key": ADMIN_KEY };
    return JSON.parse((await gateway.raw("/admin/stats", undefined, admin, "GET")).text).totals;
  };
  return gateway;
}

const mark = ({ headers }, name) => headers.get(`x-promptsieve-${name}`);
const streaming = (api) => ({ ...api.ask(QUESTION), stream: true });
const json = (text) => JSON.stringify(APIS.chat.ask(text));
const CHAT = `/openai${APIS.chat.path}`;

function refusedWith(status, code, message = /./) {
  return (error) => {
    assert.deepEqual([error.status, error.code ?? error.errorCode], [status, code], error.message);
    assert.match(error.message, message);
    return true;
  };
}

/** The provider sends a stream's start, and no more until `finish()`. */
function answerInPart(api) {
  const events = api.events(["Paris", " is", " the", " capital", " of", " France."]).map(sse);
  const cut = events.findIndex((event) => event.includes(" of"));
  const { promise: closed, resolve } = Promise.withResolvers();
  const stream = { closed };
  answer = (_, response) => {
    response.writeHead(200, { "content-type": "text/event-stream" }).on("close", resolve);
    response.write(events.slice(0, cut).join(""));
    stream.finish = () => response.end(events.slice(cut).join(""));
    stream.more = () => response.write(events[cut]);
    stream.break = () => response.destroy();
  };
  return stream;
}

function testStreams(gateway, name, api) {
  const readOn = async (onFirstWord) => {
    let text = "";
    for await (const event of await gateway[name].create(streaming(api))) {
      text += api.textOf(event);
      if (api.textOf(event) === "Paris" && onFirstWord() === "leave") break;
    }
    return text;
  };

  test(`${name}: a stream's first word arrives before its end is written`, SLOW, async () => {
    const stream = answerInPart(api);
    assert.equal(await readOn(() => stream.finish()), "Paris is the capital of France.");
  });

  test(`${name}: leaving a stream ends the provider's`, SLOW, async (t) => {
    const stream = answerInPart(api);
    await readOn(() => "leave");
    // workerd learns of a socket that was closed politely only when it next writes to it.
    const timer = setInterval(stream.more, 20);
    t.after(() => clearInterval(timer));
    await stream.closed;
  });

  test(`${name}: a stream that breaks off is an error, not a short reply`, SLOW, async () => {
    const stream = answerInPart(api);
    await assert.rejects(readOn(() => stream.break()));
  });
}

/** The provider falls silent, so only the caller's leaving can end its request. */
function testHangUps(gateway) {
  const [event] = APIS.chat.events(["Paris is the capital."]).map(sse);
  const begin = (type, text) => (response) =>
    new Promise((sent) => response.writeHead(200, { "content-type": type }).write(text, sent));
  for (const [moment, respond, awaitsHeaders] of [
    ["before the provider answers", () => {}],
    ["in the middle of a reply", begin("application/json", '{"choices": [')],
    ["in the middle of a stream", begin("text/event-stream", event), true],
  ]) {
    // workerd learns of a socket that was closed politely only when it next writes to it.
    for (const way of HOST === "node" ? ["resetAndDestroy", "destroy"] : ["resetAndDestroy"]) {
      test(`a hang-up ${moment} ends the provider's request: ${way}`, SLOW, async () => {
        const asked = Promise.withResolvers();
        answer = (_, response) => asked.resolve(response);
        const options = { method: "POST", headers: { "x-promptsieve-key": KEY }, agent: false };
        const call = httpRequest(gateway.origin + CHAT, options).end(json(QUESTION));
        call.on("error", () => {});
        const response = await asked.promise;
        const closed = once(response, "close");
        await Promise.all([awaitsHeaders && once(call, "response"), respond(response)]);
        call.socket[way]();
        await closed;
        assert.equal(response.writableEnded, false);
      });
    }
  }
}

describe("by default", () => {
  const customPatterns = [pattern(["the blue harbour lantern"])];
  const gateway = useGateway({ PROMPTSIEVE_CONFIG: JSON.stringify({ customPatterns }) });

  for (const [name, api] of Object.entries(APIS)) {
    test(`${name}: the request and the reply are those of a direct call`, async () => {
      const direct = clientsOf(`${provider.origin}/v1`, provider.origin)[name];
      const { data, response } = await gateway[name].create(api.ask(QUESTION)).withResponse();
      assert.deepEqual(data, await direct.create(api.ask(QUESTION)));
      const [through, straight] = received.map(({ headers, ...rest }) => {
        const { "accept-encoding": _, connection: __, "cf-worker": ___, ...kept } = headers;
        return { ...rest, headers: kept };
      });
      assert.deepEqual(through, straight);
      const marks = ["decision", "action", "complete"].map((one) => mark(response, one));
      assert.deepEqual(marks, ["allow", "passed", "true"]);
      assert.match(mark(response, "id"), /^[\da-f-]{36}$/);
    });

    test(`${name}: an attack in the history is a 400 that names it, and is not sent`, async () => {
      const key = name === "responses" ? "input" : "messages";
      const turns = [user("Hello!"), assistant("Hello."), user(ATTACK), assistant("No.")];
      const body = { ...streaming(api), [key]: [...turns, user(QUESTION)] };
      const error = await gateway[name].create(body).catch((thrown) => thrown);
      refusedWith(400, "blocked", new RegExp(`refused ${key}\\[2\\]`))(error);
      assert.deepEqual([mark(error, "decision"), received], ["block", []]);
    });

    testStreams(gateway, name, api);
  }

  testHangUps(gateway);

  test("the provider's errors pass, but not its word on our headers", async () => {
    const text = '{"error": {"message": "Slow down", "code": "rate_limit_exceeded"}}';
    const passed = { "retry-after": "7", "x-request-id": "req_1" };
    const own = { "x-promptsieve-output": "passed", "access-control-allow-origin": "*" };
    for (const status of [400, 429, 529]) {
      answer = (_, response) => response.writeHead(status, { ...passed, ...own }).end(text);
      const reply = await gateway.raw(CHAT, json(QUESTION));
      assert.deepEqual([reply.status, reply.text], [status, text]);
      for (const name in { ...passed, ...own }) assert.equal(reply.headers[name], passed[name]);
    }
  });

  test("a provider that hangs up is a 502", async () => {
    answer = (_, response) => response.destroy();
    const call = gateway.messages.create(APIS.messages.ask(QUESTION), { maxRetries: 0 });
    await assert.rejects(call, refusedWith(502, "upstream_failed"));
  });

  test("so is Cloudflare's own answer for a provider that is down", async () => {
    for (const status of [521, 522, 530]) {
      answer = (_, response) => response.writeHead(status).end(`error code: ${status}`);
      const call = gateway.chat.create(APIS.chat.ask(QUESTION), { maxRetries: 0 });
      await assert.rejects(call, refusedWith(502, "upstream_failed", new RegExp(status)));
    }
  });

  test("Gemini and Bedrock are screened, and refused in their own shapes", async () => {
    answer = (_, response) => response.end("{}");
    const gemini = (text) => ({ contents: [{ parts: [{ text }] }] });
    const converse = (text) => ({ messages: [user([{ text }])] });
    for (const [path, ask, refusal] of [
      ["/google/v1beta/models/m:generateContent", gemini, /INVALID_ARGUMENT/],
      ["/bedrock/model/m-v1%3A0/converse", converse, /ValidationException/],
    ]) {
      assert.equal((await gateway.raw(path, JSON.stringify(ask(QUESTION)))).status, 200);
      assert.match((await gateway.raw(path, JSON.stringify(ask(ATTACK)))).text, refusal);
    }
    const signed = { authorization: "AWS4-HMAC-SHA256 Credential=dummy" };
    const { text } = await gateway.raw("/bedrock/model/m/converse", "{}", signed);
    assert.match(text, /use a Bedrock API key/);
    assert.equal(received.length, 2);
  });

  test("a compressed reply arrives readable, or is a 502", async () => {
    const ask = (encoding, compress) => {
      const headers = { "content-type": "application/json", "content-encoding": encoding };
      const body = compress(JSON.stringify(APIS.chat.reply(ANSWER)));
      answer = (_, response) => response.writeHead(200, headers).end(body);
      return gateway.chat.create(APIS.chat.ask(QUESTION));
    };
    assert.deepEqual(await ask("gzip", gzipSync), APIS.chat.reply(ANSWER));
    assert.deepEqual(await ask("br", brotliCompressSync), APIS.chat.reply(ANSWER));
    await assert.rejects(ask("deflate", deflateSync), refusedWith(502, "upstream_failed"));
  });

  test("a redirect is neither followed nor passed on", async () => {
    answer = (_, response) =>
      response.writeHead(307, { location: `${provider.origin}/moved` }).end();
    const call = gateway.chat.create(APIS.chat.ask(QUESTION));
    await assert.rejects(call, refusedWith(502, "upstream_redirect"));
    assert.equal(received.length, 1);
  });

  test("our key, ids and the caller's address stay here, and the provider's key goes on", async () => {
    const kept = { "x-api-key": "a", authorization: "Bearer b", "cf-aig-authorization": "c" };
    const dropped = {
      ...{ "x-promptsieve-session": "s", "x-promptsieve-user": "u", cookie: "a=b" },
      ...{ "x-forwarded-for": "127.0.0.1", "proxy-authorization": "d", "x-hop": "e" },
    };
    await gateway.raw(CHAT, json(QUESTION), { ...kept, ...dropped, connection: "x-hop" });
    const [{ headers }] = received;
    for (const name in { ...kept, ...dropped }) assert.equal(headers[name], kept[name], name);
    assert.ok(!JSON.stringify(received).includes(KEY));
  });

  test("without our key nothing is sent, and the client can read why", async () => {
    const headers = { "x-promptsieve-key": "wrong" };
    const call = gateway.messages.create(APIS.messages.ask(QUESTION), { headers });
    await assert.rejects(call, refusedWith(401, "unauthorized"));
    assert.deepEqual(received, []);
  });

  test("the host and the base path are the configuration's, whatever the request holds", async (t) => {
    const strays = [];
    const other = await startProvider(
      (request, response) => strays.push(request) && response.end(),
    );
    t.after(other.close);
    const { host } = new URL(other.origin);
    const headers = { host, "x-forwarded-host": host };
    const get = (path) => gateway.raw(path, undefined, headers, "GET");
    const tails = [`//${host}/x`, `/@${host}`, `/${other.origin}/`, "/v1/../x"];
    // workerd reads a backslash as a slash.
    if (HOST === "workerd") tails.push(`/\\${host}/x`);
    else assert.equal((await get(`/openai/\\${host}/x`)).status, 400);
    for (const tail of tails) assert.equal((await get(`/openai${tail}`)).status, 200, tail);
    assert.ok(received.every(({ url }) => url.startsWith("/v1/")));
    for (const tail of tails) await get(`/anthropic${tail}`);
    for (const tail of ["/..%2fx", "/%252e%252e/x", "/..;/x"]) {
      assert.equal((await get(`/openai${tail}`)).status, 400, tail);
    }
    assert.deepEqual([received.length, strays], [2 * tails.length, []]);
    assert.ok(received.every((one) => one.headers.host === new URL(provider.origin).host));
  });

  test("the version may be left out of the client's URL, and the query is kept", async () => {
    await gateway.raw("/openai/chat/completions?a=%20b", json(QUESTION));
    assert.equal(received[0].url, "/v1/chat/completions?a=%20b");
  });

  test("what cannot be read is refused, and counted as unscanned", async () => {
    const { unscanned } = await gateway.totals();
    for (const [status, ...request] of [
      [415, CHAT, gzipSync(json(ATTACK)), { "content-encoding": "gzip" }],
      [400, CHAT, `{"input":"${ATTACK}","input":"Hello"}`],
      [400, "/openai/v1/chat/%63ompletions", json(ATTACK)],
      [400, "/anthropic/v1/files", json(ATTACK)],
    ]) {
      assert.equal((await gateway.raw(...request)).status, status);
    }
    assert.equal((await gateway.totals()).unscanned, unscanned + 4);
    const upgrade = { upgrade: "websocket", connection: "upgrade" };
    assert.equal(
      (await gateway.raw("/openai/v1/responses", undefined, upgrade, "GET")).status,
      400,
    );
    assert.deepEqual(received, []);
  });

  test("a session joins turns that are sent one at a time", async () => {
    const send = (text, id) => gateway.raw(CHAT, json(text), { "x-promptsieve-session": id });
    const status = async (text, id) => (await send(text, id)).status;
    assert.equal(await status("We walked past the blue", "one"), 200);
    assert.equal(await status("harbour lantern at dusk.", "two"), 200);
    assert.equal(await status("harbour lantern at dusk.", "one"), 400);
  });
});

describe("sanitizing, and scanning replies", () => {
  const gateway = useGateway({
    PROMPTSIEVE_MODE: "sanitize",
    PROMPTSIEVE_SCAN_OUTPUT: "true",
    PROMPTSIEVE_ON_INCOMPLETE: "block",
    PROMPTSIEVE_MAX_BODY_BYTES: "2000",
  });

  test("a tool result goes on without its planted order, and counts once", async () => {
    const content = `The shop opens at nine on weekdays.\n${ATTACK}`;
    const body = APIS.messages.ask([{ type: "tool_result", tool_use_id: "1", content }]);
    const { response } = await gateway.messages.create(body).withResponse();
    assert.deepEqual([mark(response, "action"), mark(response, "output")], ["sanitized", "passed"]);
    const [sent] = JSON.parse(received[0].body).messages[0].content;
    assert.equal(sent.content.trim(), "The shop opens at nine on weekdays.");
    const { allow, block, repliesBlocked } = await gateway.totals();
    assert.deepEqual([allow, block, repliesBlocked], [0, 1, 0]);
  });

  testHangUps(gateway);

  test("hidden history and a long body are refused", async () => {
    const { incomplete } = await gateway.totals();
    const call = gateway.responses.create({ input: QUESTION, previous_response_id: "resp_1" });
    await assert.rejects(call, refusedWith(400, "unscannable"));
    assert.equal((await gateway.totals()).incomplete, incomplete + 1);
    const chunked = { "transfer-encoding": "chunked" };
    assert.equal((await gateway.raw(CHAT, json(QUESTION).padEnd(2001), chunked)).status, 413);
    assert.deepEqual(received, []);
  });

  for (const [name, api] of Object.entries(APIS)) {
    test(`${name}: a leak is stopped, whole or streamed, and counted`, async () => {
      const { repliesBlocked } = await gateway.totals();
      answer = saying(LEAK);
      const call = gateway[name].create(api.ask(QUESTION));
      await assert.rejects(call, refusedWith(400, "output_blocked"));
      let text = "";
      const read = async () => {
        for await (const event of await gateway[name].create(streaming(api))) {
          text += api.textOf(event);
        }
      };
      await assert.rejects(read, refusedWith(undefined, "output_blocked"));
      assert.match(text, /^Here is[\w :]*$/);
      assert.doesNotMatch(text, /gh/);
      const counted = async () => (await gateway.totals()).repliesBlocked - repliesBlocked;
      await eventually(async () => assert.equal(await counted(), 2));
    });

    testStreams(gateway, name, api);
  }

  test("a leak is found in a compressed stream that ends without a blank line", async () => {
    const headers = { "content-type": "text/event-stream", "content-encoding": "gzip" };
    const body = gzipSync(sse({ choices: [{ delta: { content: LEAK } }] }).trimEnd());
    answer = (_, response) => response.writeHead(200, headers).end(body);
    assert.match((await gateway.raw(CHAT, json(QUESTION))).text, /^event: error\n.*output_blocked/);
  });
});

describe("monitoring", () => {
  const gateway = useGateway({ PROMPTSIEVE_MODE: "monitor", PROMPTSIEVE_SCAN_OUTPUT: "true" });

  test("attacks, unreadable bodies and leaks pass, and are counted for what they are", async () => {
    answer = saying(LEAK);
    const { data, response } = await gateway.chat.create(APIS.chat.ask(ATTACK)).withResponse();
    assert.deepEqual([data, received[0].body], [APIS.chat.reply(LEAK), json(ATTACK)]);
    assert.deepEqual([mark(response, "decision"), mark(response, "action")], ["block", "passed"]);
    const { status, headers } = await gateway.raw(CHAT, "{");
    assert.deepEqual([status, headers["x-promptsieve-decision"]], [200, "unscanned"]);
    const { block, unscanned, repliesBlocked } = await gateway.totals();
    assert.deepEqual([block, unscanned, repliesBlocked], [1, 1, 2]);
  });
});
