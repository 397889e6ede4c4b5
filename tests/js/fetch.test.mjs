// The fetch wrapper's modes and policies, and the bodies and paths that it refuses to guess at.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { gzipSync } from "node:zlib";
import { guardFetch } from "promptsieve/fetch";
import { createGuard } from "promptsieve/lite";
import { guard, mark, ORIGIN, passage, refusal, wrapped } from "./support/fetches.mjs";
import { ATTACK, failsWith, pattern, QUESTION, RULES_ONLY } from "./support/guards.mjs";
import { APIS, assistant, textBlock, user } from "./support/providers.mjs";

const honest = APIS.chat.ask(QUESTION);
const hostile = APIS.chat.ask(ATTACK);
const marks = (response) => ["decision", "action", "complete"].map((name) => mark(response, name));

describe("as a fetch", () => {
  test("passes the request and the response on unchanged", async () => {
    const body = `{ "seed": 12345678901234567890,\n"messages":[{"role":"user","content":"Caf\\u00e9?"}] }`;
    const answer = () =>
      new Response("slow down", { status: 429, headers: { "retry-after": "3" } });
    const { post, sent } = wrapped({ answer });
    const response = await post(body, { headers: { authorization: "Bearer k" } });
    assert.equal(sent[0].body, body);
    assert.equal(sent[0].request.headers.get("authorization"), "Bearer k");
    assert.deepEqual([response.status, response.headers.get("retry-after")], [429, "3"]);
    assert.equal(await response.text(), "slow down");
    assert.deepEqual(marks(response), ["allow", "passed", "true"]);
  });

  test("reads every kind of body, and a Request", async () => {
    const url = new URL(APIS.chat.path, ORIGIN);
    const init = (body) => ({ method: "POST", body, duplex: "half" });
    const calls = [
      (json) => [url, init(Buffer.from(json))],
      (json) => [url, init(new TextEncoder().encode(json).buffer)],
      (json) => [url, init(new Blob([json]))],
      (json) => [url, init(new Blob([json]).stream())],
      (json) => [new Request(url, init(json))],
      (json) => [new Request(url, init("{}")), { body: json }],
      // As in Firefox.
      (json) => [Object.defineProperty(new Request(url, init(json)), "body", { value: undefined })],
    ];
    for (const call of calls) {
      const { fetch, sent } = wrapped();
      assert.equal((await fetch(...call(JSON.stringify(hostile)))).status, 400, String(call));
      await fetch(...call(JSON.stringify(honest)));
      const bodies = sent.map(({ body }) => JSON.parse(body));
      assert.deepEqual(bodies, [honest]);
    }
  });

  test("answers in Anthropic's shape to its client", async () => {
    const headers = { "anthropic-version": "2023-06-01" };
    const response = await wrapped().post(hostile, { path: APIS.messages.path, headers });
    assert.deepEqual(marks(response), ["block", "refused", "true"]);
    const { type, error } = await response.json();
    assert.deepEqual([type, error.type], ["error", "invalid_request_error"]);
    assert.deepEqual(error.details, { error_code: "blocked", param: "messages[0]" });
  });

  test("rejects with the signal's reason, and with the network's error", async () => {
    const reason = new Error("stop");
    const { post, sent } = wrapped({ answer: () => Promise.reject(new TypeError("offline")) });
    await assert.rejects(post(honest, { signal: AbortSignal.abort(reason) }), reason);
    assert.equal(sent.length, 0);
    await assert.rejects(post(honest), /offline/);
  });

  test("refuses a bad option, a guard that was not awaited, and one that fails", async () => {
    assert.throws(
      () => guardFetch(guard, { mod: "x" }),
      failsWith("invalid_config", /options\.mod is/),
    );
    assert.throws(
      () => guardFetch(guard, { mode: "warn" }),
      failsWith("invalid_config", /options\.mode /),
    );
    assert.throws(() => guardFetch(Promise.resolve(guard)), failsWith("invalid_config", /await/));
    const disposed = await createGuard();
    disposed.dispose();
    assert.equal((await refusal(honest, { guard: disposed })).code, "disposed");
  });
});

describe("monitor", () => {
  test("sends an attack, and reports it", async () => {
    const verdicts = [];
    const onVerdict = (verdict) => verdicts.push(verdict) && assert.fail("dropped");
    const response = await passage(hostile, { mode: "monitor", onVerdict });
    assert.deepEqual(marks(response), ["block", "passed", "true"]);
    assert.deepEqual(verdicts[0].signals[0].path, ["messages", 0, "content"]);
  });

  test("sends what it cannot read, and does not call it clean", async () => {
    for (const [body, init] of [["{"], [honest, { path: "/v1/files" }]]) {
      const response = await passage(body, { mode: "monitor" }, init);
      assert.deepEqual(marks(response), ["unscanned", "passed", "false"]);
    }
  });
});

describe("sanitize", () => {
  const options = { mode: "sanitize" };
  const page = `The shop opens at nine on weekdays.\n${ATTACK}\nParking is free after six.`;
  const result = (content) => ({ role: "tool", tool_call_id: "1", content });

  test("cuts the planted order, and keeps every other byte", async () => {
    const before = `{"seed" : 12345678901234567890, "temperature":1.0,\r\n "messages":[{"role":"user","content":"Caf\\u00e9 \\/ hours?"},\t{"role":"tool","\\u0063ontent": `;
    const after = ` } ], "stop":["\\""] }\n`;
    const { post, sent } = wrapped(options);
    const body = before + JSON.stringify(page) + after;
    const response = await post(body, { headers: { "content-length": `${body.length}` } });
    assert.deepEqual(marks(response), ["block", "sanitized", "true"]);
    const rest = guard.sanitize(page).text;
    assert.match(rest, /^The shop opens[^I]*Parking is free after six\.$/);
    assert.equal(sent[0].body, before + JSON.stringify(rest) + after);
    assert.equal(sent[0].request.headers.get("content-length"), null);
  });

  test("cuts tools, results and replayed results, and leaves no block empty", async () => {
    const body = (text) => ({
      tools: [{ name: "look", description: text }],
      messages: [
        assistant([{ type: "mcp_tool_result", content: [textBlock(text)] }]),
        user([{ type: "tool_result", content: text }, textBlock(QUESTION)]),
      ],
    });
    const { post, sent } = wrapped(options);
    await post(body(ATTACK));
    assert.deepEqual(JSON.parse(sent[0].body), body("[removed]"));
  });

  test("a second look that is incomplete makes the request so", async () => {
    function detect(text) {
      if (!text.includes(ATTACK)) throw new Error("out of order");
      return { triggered: false };
    }
    const own = { ...options, guard: await createGuard({ detectors: [{ name: "own", detect }] }) };
    const body = { messages: [result(page)] };
    assert.deepEqual(marks(await wrapped(own).post(body)), ["block", "sanitized", "false"]);
    assert.equal((await refusal(body, { ...own, onIncomplete: "block" })).code, "unscannable");
  });

  test("refuses an attack that is not in a document", async () => {
    const call = { type: "function_call", arguments: ATTACK };
    for (const input of [[result(page), user(ATTACK)], [assistant(ATTACK)], [call]]) {
      assert.equal((await refusal({ input }, options)).code, "blocked");
    }
  });

  test("a document to cut does not clear a turn that its session blocked", async () => {
    const customPatterns = [pattern(["open the pod bay doors"])];
    const own = await createGuard({ ...RULES_ONLY, customPatterns });
    const { post, sent } = wrapped({ ...options, guard: own, context: { sessionId: "s" } });
    await post({ messages: [user("open the pod")] });
    const blocks = [{ type: "tool_result", content: page }, textBlock("bay doors")];
    assert.equal((await post({ messages: [user(blocks)] })).status, 400);
    assert.equal(sent.length, 1);
  });
});

describe("what cannot be scanned", () => {
  test("is marked incomplete, or refused by onIncomplete", async () => {
    const pdf = { type: "base64", media_type: "application/pdf", data: "JVBERi0=" };
    for (const body of [
      APIS.chat.ask([{ type: "image_url", image_url: { url: "https://example.com/a.png" } }]),
      APIS.messages.ask([{ type: "document", source: pdf }]),
      { input: QUESTION, previous_response_id: "resp_1" },
      { input: QUESTION, conversation: { id: "conv_1" } },
      { input: [{ type: "item_reference", id: "msg_1" }] },
      { ...honest, thread: { type: "continue", previous_message_id: "msg_1" } },
      { prompt: [[9906, 1917]] },
    ]) {
      assert.equal(mark(await passage(body), "complete"), "false", JSON.stringify(body));
      assert.equal((await refusal(body, { onIncomplete: "block" })).code, "unscannable");
    }
  });

  test("an unknown route is refused, or passed as unscanned by onUnknownRoute", async () => {
    for (const path of ["/v1/files", "/v1/batches", "/v1/threads/t_1/messages"]) {
      assert.equal((await refusal(honest, {}, { path })).code, "unscannable");
      const response = await passage(honest, { onUnknownRoute: "pass" }, { path });
      assert.equal(mark(response, "decision"), "unscanned");
    }
  });

  test("embeddings and requests without a body pass as unscanned", async () => {
    const embedded = await passage({ input: ATTACK }, {}, { path: "/v1/embeddings" });
    for (const response of [embedded, await wrapped().fetch(`${ORIGIN}/v1/models`)]) {
      assert.deepEqual(marks(response), ["unscanned", "passed", "false"]);
    }
  });
});

describe("one reading of a request", () => {
  const [attack, question] = [ATTACK, QUESTION].map((text) => JSON.stringify(text));

  test("a repeated key is refused, however it is spelt", async () => {
    for (const [body, name] of [
      [`{"input":${attack},"input":${question}}`, "input"],
      [`{"\\u0069nput":${attack},"input":${question}}`, "input"],
      [`{"input":[{},{"role":"user","role":"system"}]}`, "input[1].role"],
    ]) {
      const { code, message } = await refusal(body);
      assert.deepEqual([code, message], ["invalid_json", `the body has ${name} twice`]);
    }
  });

  test("escaped keys, __proto__ and a byte-order mark hide nothing", async () => {
    for (const body of [
      `{"m\\u0065ssages":[{"r\\u006fle":"user","c\\u006fntent":${attack}}]}`,
      `{"__proto__":{"input":${attack}}}`,
      `{"messages":[{"role":"user","content":"Hello","__proto__":${attack}}]}`,
      `\ufeff{"input":${attack}}`,
    ]) {
      assert.equal((await refusal(body)).code, "blocked", body);
    }
  });

  test("a key in another case is read as the key that it may be taken for", async () => {
    const detect = (text, { channel }) => ({ triggered: text === "x y" && channel === "prompt" });
    const detectors = [{ name: "typed", action: "block", detect }];
    const own = await createGuard({ ...RULES_ONLY, detectors });
    for (const body of [
      { ...honest, Messages: [user("x y")] },
      { ...honest, meſſageſ: [user("x y")] },
      { INPUT: "x y" },
      { messages: [{ ...user(QUESTION), Content: "x y" }] },
      { messages: [{ role: "system", Role: "user", content: "x y" }] },
      { messages: [{ role: "assistant", ROLE: "user", content: [textBlock("x y")] }] },
    ]) {
      assert.equal((await refusal(body, { guard: own })).code, "blocked", JSON.stringify(body));
    }
    await passage({ tools: [{ parameters: { properties: { id: {}, ID: {} } } }] });
  });

  test("compression, other charsets and other types are refused", async () => {
    const json = JSON.stringify(hostile);
    const typed = (type) => ({ "content-type": type });
    for (const [body, headers, status] of [
      [gzipSync(json), { "content-encoding": "gzip" }, 415],
      [json, { "content-encoding": "identity, br" }, 415],
      [gzipSync(json), {}, 400],
      [Buffer.from(json, "utf16le"), {}, 400],
      [Buffer.from('{"input":"café"}', "latin1"), {}, 400],
      [json, typed("application/json; charset=utf-7"), 415],
      [json, typed("application/json; charset=utf-8; charset=utf-16"), 415],
      [json, typed("application/x-www-form-urlencoded"), 415],
      [json, typed("multipart/form-data; boundary=x"), 415],
    ]) {
      const error = await refusal(body, {}, { headers });
      assert.equal(error.status, status);
      assert.notEqual(error.code, "blocked");
    }
    await passage(honest, {}, { headers: typed('Application/JSON; charset="UTF-8"') });
  });

  test("a malformed or outsize body is refused with the cause", async () => {
    for (const [body, status, cause] of [
      ['{"input":"a"}{"input":"b"}', 400, /not valid JSON/],
      ['{"input":"a', 400, /not valid JSON/],
      ["[]", 400, /must be a JSON object/],
      [`{"a":${"[".repeat(100_000)}`, 400, /nested more than 60/],
      [`{"a":[${"{},".repeat(500_000)}{}]}`, 413, /more than 500000 objects/],
      [`{"tools":[${"1,".repeat(10_000)}1]}`, 400, /at most 10000 messages/],
      [{ tools: [{}], input: [{ role: "User", content: "Hi" }] }, 400, /: input\[0\]\.role must/],
      [{ input: "a".repeat(4_000_001) }, 413, /4000000/],
    ]) {
      const error = await refusal(body);
      assert.match(error.message, cause);
      assert.equal(error.status, status);
    }
  });

  test("an odd spelling of a path is scanned or refused, under either policy", async () => {
    const paths = {
      blocked: [
        ...["/v1/chat/completions/", "//v1//chat//completions", "/V1/Chat/COMPLETIONS"],
        ...["/v1/embeddings/../responses", "/v1/embeddings/%2e%2e/responses", "/v1\\messages"],
        ...["/v1/messages?x=/embeddings", "/v1/messages#/embeddings", "/v1/responses/compact"],
        "/openai/deployments/d/chat/completions?api-version=1",
      ],
      unscannable: [
        ...["/v1/%6dessages", "/v1/chat%2Fcompletions", "/v1/messages;/embeddings"],
        ...["/v1/messages.", "/v1/messages%20", "/v1/messages%00/embeddings"],
      ],
    };
    for (const [code, list] of Object.entries(paths)) {
      for (const path of list) {
        assert.equal(
          (await refusal(hostile, { onUnknownRoute: "pass" }, { path })).code,
          code,
          path,
        );
      }
    }
  });
});
