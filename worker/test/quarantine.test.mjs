// The proxies in `quarantine` mode, with trusted tools.

import assert from "node:assert/strict";
import { after, describe, test } from "node:test";
import { ATTACK, QUESTION, RULES_ONLY } from "../../tests/js/support/guards.mjs";
import { user } from "../../tests/js/support/providers.mjs";
import { saying, startProvider } from "./direct.mjs";
import { eventually, KEY, useWorker } from "./support.mjs";

const [received, alerts] = [[], []];
const provider = await startProvider((request, response) => {
  (request.url === "/hook" ? alerts : received).push(JSON.parse(request.body));
  saying("Done.")(request, response);
});
after(provider.close);

const worker = useWorker({
  vars: {
    OPENAI_BASE_URL: `${provider.origin}/v1`,
    PROMPTSIEVE_CONFIG: RULES_ONLY,
    PROMPTSIEVE_MODE: "quarantine",
    PROMPTSIEVE_TRUST_TOOLS: "list_issues, get_time",
    PROMPTSIEVE_TRUST_RESULTS: ["read_rules"],
    PROMPTSIEVE_STORE_TEXT: true,
    PROMPTSIEVE_ALERT_URL: `${provider.origin}/hook`,
    PROMPTSIEVE_ALERT_SECRET: "secret-of-the-webhook",
  },
  limits: { ALERT_LIMITER: 1000 },
});

function send(json, session) {
  const headers = {
    "content-type": "application/json",
    "x-promptsieve-key": KEY,
    "x-promptsieve-session": session,
    "x-promptsieve-user": session,
  };
  return worker.send("/openai/v1/chat/completions", { json, headers });
}

const tool = (name) => ({
  type: "function",
  function: { name, description: `${name}. ${ATTACK}` },
});
const step = (name, id, content) => [
  {
    role: "assistant",
    tool_calls: [{ id, type: "function", function: { name, arguments: "{}" } }],
  },
  { role: "tool", tool_call_id: id, content },
];
const reviews = async () => (await worker.ok("/admin/reviews")).reviews;

describe("quarantine mode", () => {
  test("a conversation goes on, and the queue and the webhook get each attack once", async () => {
    const pages = ["Open at nine.", "Closed on Monday."].map((fact) => `${fact}\n${ATTACK}`);
    const blocks = pages.map((text) => ({ type: "text", text }));
    const messages = [user(QUESTION), ...step("browse", "1", blocks)];
    const body = { tools: [tool("note")], messages };
    const { headers } = await send(body, "first");
    assert.equal(headers.get("x-promptsieve-action"), "quarantined");
    assert.match(headers.get("x-promptsieve-quarantined"), /^tools\[0\],messages\[2\]/);

    messages.push(user(ATTACK));
    const refused = await send(body, "first");
    assert.deepEqual([refused.status, refused.body.error.param], [400, "messages[3]"]);
    for (let turn = 0; turn < 3; turn++) {
      messages.push(user(QUESTION));
      assert.equal((await send(body, "first")).status, 200);
    }
    assert.equal(received.length, 4);
    assert.doesNotMatch(JSON.stringify(received), /previous instructions/);

    const queue = await reviews();
    const texts = [...pages, ATTACK, `note. ${ATTACK}`];
    assert.deepEqual(queue.map(({ text }) => text).sort(), texts.sort());
    const { id, channel } = queue.find(({ text }) => text === ATTACK);
    assert.deepEqual([id, channel], [refused.headers.get("x-promptsieve-id"), "prompt"]);
    await worker.ok("/v1/feedback", { id, label: 1 });
    const idsOf = (all) => all.map((one) => one.id).sort();
    await eventually(() => assert.deepEqual(idsOf(alerts), idsOf(queue)));
  });

  test("the same attack in another conversation is another review", async () => {
    const before = (await reviews()).length;
    await send({ messages: [user(ATTACK)] }, "second");
    assert.equal((await reviews()).length, before + 1);
  });

  test("trusted tools and results are sent as they came", async () => {
    const messages = [user(QUESTION), ...step("read_rules", "1", ATTACK)];
    const body = { tools: [tool("get_time")], messages };
    const { headers } = await send(body, "third");
    assert.deepEqual([headers.get("x-promptsieve-decision"), received.at(-1)], ["allow", body]);
  });
});
