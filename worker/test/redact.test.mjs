// The action `redact` in the gateway, with the official clients and a provider on loopback.

import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import Anthropic from "@anthropic-ai/sdk";
import OpenAI from "openai";
import { TOKEN } from "../../tests/js/support/leaks.mjs";
import { assistant, user } from "../../tests/js/support/providers.mjs";
import { JANE, OMAR, REDACTING } from "../../tests/js/support/redaction.mjs";
import { bundleWorker, saying, startDirect, startProvider } from "./direct.mjs";
import { KEY } from "./support.mjs";

const ASKED = `Please write to ${JANE} for EMP-123456, whose key is ${TOKEN}.`;
const SEEN = "Please write to [EMAIL_1] for [STAFF_ID_1], whose key is [SECRET_1].";
/** The provider sends it seven characters at a time, which cuts each mask and the address. */
const WRITTEN = `I wrote to [EMAIL_1] with [SECRET_1], and to ${OMAR} too.`;
const SHOWN = `I wrote to ${JANE} with [SECRET_1], and to [EMAIL] too.`;

const received = [];
const provider = await startProvider((request, response) => {
  received.push(request);
  saying(WRITTEN)(request, response);
});
const bundle = bundleWorker();
let gateway;
before(async () => {
  gateway = await startDirect(bundle, provider.origin, {
    PROMPTSIEVE_CONFIG: JSON.stringify(REDACTING),
    PROMPTSIEVE_RESTORE: "true",
    PROMPTSIEVE_SCAN_OUTPUT: "true",
  });
});
after(async () => {
  await gateway?.close();
  provider.close();
  bundle.remove();
});

const optionsFor = (path) => ({
  apiKey: "provider-key",
  baseURL: gateway.origin + path,
  defaultHeaders: { "x-promptsieve-key": KEY, "x-promptsieve-session": path },
});

/** The texts that the provider got last. */
function seen() {
  assert.doesNotMatch(JSON.stringify(received), /jane@|EMP-123456|ghp_/);
  return JSON.parse(received.at(-1).body).messages.map(({ content }) => content);
}

test("in a streamed chat the provider never sees the address, and the client gets it back", async () => {
  const { completions } = new OpenAI(optionsFor("/openai/v1")).chat;
  async function ask(messages) {
    const { data, response } = await completions
      .create({ model: "m", messages, stream: true })
      .withResponse();
    assert.equal(response.headers.get("x-promptsieve-action"), "redacted");
    let text = "";
    for await (const chunk of data) text += chunk.choices[0].delta.content ?? "";
    return text;
  }

  const first = await ask([user(ASKED)]);
  assert.deepEqual([first, seen()], [SHOWN, [SEEN]]);
  assert.equal(await ask([user(ASKED), assistant(first), user(`Has ${JANE} answered?`)]), SHOWN);
  assert.deepEqual(seen(), [SEEN, WRITTEN.replace(OMAR, "[EMAIL]"), "Has [EMAIL_1] answered?"]);
});

test("so it is with Anthropic's client, streamed or not", async () => {
  const { messages } = new Anthropic(optionsFor("/anthropic"));
  const body = { model: "m", max_tokens: 100, messages: [user(ASKED)] };
  assert.deepEqual([(await messages.create(body)).content[0].text, seen()], [SHOWN, [SEEN]]);
  let text = "";
  for await (const event of await messages.create({ ...body, stream: true }))
    text += event.delta?.text ?? "";
  assert.deepEqual([text, seen()], [SHOWN, [SEEN]]);
});
