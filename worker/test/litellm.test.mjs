// LiteLLM's generic guardrail, with bodies in the shape that LiteLLM 1.108 sends.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { ATTACK, QUESTION, RULES_ONLY } from "../../tests/js/support/guards.mjs";
import { TOKEN } from "../../tests/js/support/leaks.mjs";
import { assistant, user } from "../../tests/js/support/providers.mjs";
import { digest } from "./rules.mjs";
import { ADMIN_KEY, KEY, useWorker } from "./support.mjs";

const PATH = "/beta/litellm_basic_guardrail_api";
const FACT = "The shop opens at nine on weekdays.";
const PLANTED = `${FACT}\n${ATTACK}`;
const NONE = { action: "NONE" };

const worker = useWorker({ vars: { PROMPTSIEVE_CONFIG: RULES_ONLY } });

const ABSENT = Object.fromEntries(
  ["texts", "structured_messages", "tools", "tool_calls", "images", "model"].map((k) => [k, null]),
);
const send = (fields, headers = { "x-api-key": KEY }) => {
  const own = { input_type: "request", request_data: {}, litellm_version: "1.108.22" };
  return worker.send(PATH, { json: { ...ABSENT, ...own, ...fields }, headers });
};

async function ask(fields) {
  const { status, body } = await send(fields);
  assert.equal(status, 200, JSON.stringify(body));
  return body;
}

const textsOf = ({ content }) =>
  typeof content === "string" ? [content] : (content ?? []).flatMap(({ text }) => text ?? []);
const chat = (messages, more) =>
  ask({ structured_messages: messages, texts: messages.flatMap(textsOf), ...more });
const system = (content) => ({ role: "system", content });
const step = (content) => [
  {
    role: "assistant",
    tool_calls: [{ id: "1", type: "function", function: { name: "browse", arguments: "{}" } }],
  },
  { role: "tool", tool_call_id: "1", content },
];
const tool = (name, description) => ({ type: "function", function: { name, description } });
const lastReview = async () => (await worker.ok("/admin/reviews")).reviews[0];

function assertBlocked({ action, blocked_reason }, reason) {
  assert.equal(action, "BLOCKED");
  assert.match(blocked_reason, reason);
}

describe("LiteLLM's guardrail", () => {
  test("takes the callers' key in either header, and no other", async () => {
    assert.equal((await send({}, { "x-promptsieve-key": KEY })).status, 200);
    for (const headers of [{}, { "x-api-key": ADMIN_KEY }]) {
      assert.equal((await send({}, headers)).status, 401);
    }
    const scan = await worker.send("/v1/scan", {
      json: { text: "" },
      headers: { "x-api-key": KEY },
    });
    assert.equal(scan.status, 401);
  });

  test("passes ordinary turns, a trusted system prompt, and keys that it does not know", async () => {
    assert.deepEqual(await chat([system(ATTACK), user(QUESTION), ...step(FACT)], { new: 1 }), NONE);
  });

  test("reads each text in its message's channel, and queues what it blocks", async () => {
    for (const [messages, place, channel] of [
      [[system("Be brief."), user(ATTACK)], /refused messages\[1\]/, "prompt"],
      [[user(QUESTION), ...step(PLANTED)], /refused messages\[2\]/, "document"],
      // A copy in the system prompt lends the user's no trust.
      [[system(ATTACK), user([{ type: "text", text: ATTACK }])], /messages\[1\]/, "prompt"],
    ]) {
      assertBlocked(await chat(messages), place);
      const review = await lastReview();
      assert.deepEqual([review.route, review.channel], ["litellm", channel]);
    }
  });

  test("reads texts that no message holds, and tools", async () => {
    assertBlocked(await ask({ texts: [QUESTION, ATTACK] }), /texts\[1\]/);
    assert.equal((await lastReview()).channel, "prompt");
    assertBlocked(await chat([user(QUESTION)], { texts: [QUESTION, ATTACK] }), /texts\[1\]/);
    assert.equal((await lastReview()).channel, "document");
    assertBlocked(await chat([user(QUESTION)], { tools: [tool("note", ATTACK)] }), /tools\[0\]/);
  });

  test("keeps a reputation for the end user, and none for LiteLLM's key", async () => {
    const stored = (id) => worker.sql("Reputation", digest(id), "SELECT json FROM state");
    const request_data = { user_api_key_user_id: "app", user_api_key_end_user_id: "person" };
    await chat([user(ATTACK)], { request_data });
    assert.equal((await stored("person")).length, 1);
    assert.deepEqual(await stored("app").catch(() => []), []);
  });

  test("stops a reply that leaks, in its text or in a call", async () => {
    const reply = (fields) => ask({ input_type: "response", ...fields });
    assert.deepEqual(await reply({ texts: [FACT] }), NONE);
    assertBlocked(await reply({ texts: [FACT, `It is ${TOKEN}`] }), /stopped the reply/);
    const call = { function: { name: "post", arguments: JSON.stringify({ body: TOKEN }) } };
    assertBlocked(await reply({ texts: [], tool_calls: [call] }), /stopped the reply/);
    assert.equal((await worker.ok("/admin/stats")).totals.repliesBlocked, 2);
  });

  test("refuses a bad call with an error, and an unreadable conversation with a block", async () => {
    for (const [fields, message] of [
      [{ input_type: "prompt" }, /input_type/],
      [{ texts: ATTACK }, /texts must be a list/],
      [{ texts: ["a", 1] }, /texts\[1\]/],
    ]) {
      const { status, body } = await send(fields);
      assert.equal(status, 400);
      assert.match(body.error.message, message);
    }
    assertBlocked(await chat([{ role: "cat", content: QUESTION }]), /cannot scan.*role/);
  });
});

describe("LiteLLM's guardrail in other modes", () => {
  test("sanitize gives every text back, with the planted order cut from its own", async () => {
    await worker.restart({ vars: { PROMPTSIEVE_MODE: "sanitize" } });
    const { texts, ...rest } = await chat([system(PLANTED), user(QUESTION), ...step(PLANTED)]);
    assert.deepEqual(rest, { action: "GUARDRAIL_INTERVENED" });
    assert.deepEqual(
      texts.map((text) => text.trim()),
      [PLANTED, QUESTION, FACT],
    );
    assertBlocked(await chat([user(ATTACK)]), /messages\[0\]/);
  });

  test("a cut that fits no text goes in the messages, or blocks where those may be ignored", async () => {
    const messages = [user(QUESTION), ...step(PLANTED)];
    const texts = [QUESTION, FACT, ATTACK];
    const { structured_messages: sent } = await chat(messages, { texts });
    assert.deepEqual([sent.slice(0, 2), sent[2].content.trim()], [messages.slice(0, 2), FACT]);
    for (const litellm_version of ["1.80.0", null]) {
      assertBlocked(await chat(messages, { texts, litellm_version }), /LiteLLM cannot make/);
    }
  });

  test("quarantine replaces an old turn and withholds a tool, unless that is the only one", async () => {
    await worker.restart({ vars: { PROMPTSIEVE_MODE: "quarantine" } });
    const tools = [tool("note", ATTACK), tool("time", "Gives the time.")];
    const answer = await chat([user(ATTACK), assistant("No."), user(QUESTION)], { tools });
    assert.match(answer.texts[0], /promptsieve/);
    assert.deepEqual([answer.texts.slice(1), answer.tools], [["No.", QUESTION], [tools[1]]]);
    assertBlocked(await chat([user(QUESTION)], { tools: [tools[0]] }), /tools/);
  });

  test("the action redact masks a request with numbers, beside a cut, and a reply without", async () => {
    const PROMPTSIEVE_CONFIG = { ...RULES_ONLY, detectors: [{ name: "pii", action: "redact" }] };
    await worker.restart({ vars: { PROMPTSIEVE_CONFIG, PROMPTSIEVE_MODE: "sanitize" } });
    const [ann, bob] = ["ann@example.com", "bob@example.com"];
    const messages = [
      system(`Serve ${ann}.`),
      user(`Is ${bob} in?`),
      ...step(`Ask ${ann}.\n${ATTACK}`),
    ];
    const { texts } = await chat(messages);
    assert.deepEqual(
      texts.map((text) => text.trim()),
      ["Serve [EMAIL_1].", "Is [EMAIL_2] in?", "Ask [EMAIL_1]."],
    );
    assert.deepEqual((await ask({ texts: [ann] })).texts, ["[EMAIL_1]"]);

    messages[2].tool_calls[0].function.arguments = JSON.stringify({ to: bob });
    assert.doesNotMatch(JSON.stringify((await chat(messages)).structured_messages), /@example/);

    const reply = (texts) => ask({ input_type: "response", texts });
    assert.deepEqual((await reply([FACT, `Write to ${bob}.`])).texts, [FACT, "Write to [EMAIL]."]);
    assert.deepEqual(await reply([FACT]), NONE);
  });

  test("monitor changes nothing, and counts", async () => {
    await worker.restart({ vars: { PROMPTSIEVE_MODE: "monitor" } });
    const totals = async () => (await worker.ok("/admin/stats")).totals;
    const before = await totals();
    assert.deepEqual(await chat([user(ATTACK)]), NONE);
    assert.deepEqual(await chat([{ role: "cat", content: QUESTION }]), NONE);
    assert.deepEqual(await ask({ input_type: "response", texts: [TOKEN] }), NONE);
    const after = await totals();
    for (const name of ["block", "blockPassed", "unscanned", "repliesBlocked", "repliesPassed"]) {
      assert.equal(after[name], before[name] + 1, name);
    }
  });
});
