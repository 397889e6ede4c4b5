// The action `redact` in the fetch wrapper: requests are masked, and replies masked and restored.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { createGuard } from "promptsieve/lite";
import { createThreadedGuard } from "promptsieve/threads";
import { mark, passage, refusal, wrapped } from "./support/fetches.mjs";
import { ATTACK, QUESTION } from "./support/guards.mjs";
import { CARD, noise, TOKEN } from "./support/leaks.mjs";
import { APIS, assistant, chatChunk, sse, textBlock, user } from "./support/providers.mjs";
import { seeded } from "./support/random.mjs";
import { JANE, OMAR, PASSWORD, REDACTING } from "./support/redaction.mjs";

const guard = await createGuard(REDACTING);
const GEMINI = "/v1beta/models/m:streamGenerateContent";
const ASKED = `Please write to ${JANE} today.`;

async function sentFor(body, options, init) {
  const { post, sent } = wrapped({ guard, ...options });
  const response = await post(body, init);
  assert.equal(response.status, 200, await response.text());
  return JSON.parse(sent[0].body);
}

const streaming = (chunks) =>
  new Response(ReadableStream.from(chunks.map((chunk) => Buffer.from(chunk))), {
    headers: { "content-type": "text/event-stream" },
  });
const eventsIn = (wire) =>
  [...wire.matchAll(/^data: (\{.*)$/gm)].map(([, json]) => JSON.parse(json));

function answered(answer, options, body = APIS.chat.ask(ASKED), init = {}) {
  return wrapped({ guard, restore: true, answer: () => answer, ...options }).post(body, init);
}

const streamed = async (events, ...rest) =>
  eventsIn(await (await answered(streaming(events.map(sse)), ...rest)).text());

describe("a request", () => {
  const call = (input) => ({
    id: "call_1",
    type: "function",
    function: { name: "f", arguments: JSON.stringify(input) },
  });
  const thinking = {
    type: "thinking",
    thinking: `Perhaps ${OMAR} or [EMAIL_1]`,
    signature: noise(40),
  };
  const image = {
    type: "image_url",
    image_url: { url: `https://example.com/a.png?token=${noise(30)}` },
  };

  /** Each makes a body from an address, a password and a phone number. */
  const BODIES = {
    "chat, with the system prompt and a call's arguments": (to, password, phone) => ({
      messages: [
        { role: "system", content: `The customer is ${to}.` },
        user([textBlock(QUESTION), image]),
        { role: "assistant", tool_calls: [call({ to, password, phone })] },
        { role: "tool", tool_call_id: "call_1", content: `Sent to ${to}.` },
      ],
    }),
    "Anthropic, whose signed reasoning stays as it is": (to, password, phone) => ({
      system: [textBlock(`The customer is ${to}.`)],
      messages: [
        user(QUESTION),
        assistant([
          thinking,
          { type: "tool_use", id: "t", name: "f", input: { password, phone, [to]: { id: to } } },
        ]),
      ],
    }),
    "Responses, whose tools keep their credentials": (to) => ({
      instructions: `The customer is ${to}.`,
      tools: [
        { type: "mcp", server_label: "s", authorization: TOKEN, headers: { "x-key": TOKEN } },
      ],
      input: [{ type: "function_call_output", call_id: "c", output: to }],
    }),
    Gemini: (to, password, phone) => ({
      systemInstruction: { parts: [{ text: `The customer is ${to}.` }] },
      contents: [
        {
          role: "user",
          parts: [{ functionResponse: { name: "f", response: { to, password, phone } } }],
        },
      ],
    }),
  };
  for (const [name, bodyOf] of Object.entries(BODIES)) {
    test(`is masked: ${name}`, async () => {
      const init = name === "Gemini" ? { path: GEMINI } : {};
      const sent = await sentFor(
        bodyOf(JANE, PASSWORD, 4155550132),
        { restore: true, trustResults: ["f"] },
        init,
      );
      assert.deepEqual(sent, bodyOf("[EMAIL_1]", "[SECRET_1]", "[PHONE_1]"));
    });
  }

  test("is masked where a tool's own data calls itself reasoning", async () => {
    const use = (to) => ({
      type: "tool_use",
      id: "t",
      name: "f",
      input: { type: "reasoning", to },
    });
    const bodyOf = (to) => ({ messages: [user(QUESTION), assistant([use(to)])] });
    assert.deepEqual(await sentFor(bodyOf(JANE)), bodyOf("[EMAIL_1]"));
  });

  test("keeps its other bytes, and the response says what was done", async () => {
    const json = (text) =>
      `{ "seed": 12345678901234567890, "messages": [${JSON.stringify(user(text))}] }`;
    const { post, sent } = wrapped({ guard });
    const response = await post(json(`EMP-123456 paid with ${CARD}.`));
    assert.equal(sent[0].body, json("[STAFF_ID_1] paid with [CARD_1]."));
    assert.deepEqual(
      ["decision", "action", "redacted"].map((name) => mark(response, name)),
      ["allow", "redacted", "1"],
    );
    assert.equal(mark(await passage(json(QUESTION), { guard }), "action"), "passed");
  });

  for (const restore of [false, true]) {
    test(`keeps its masks as the history grows, with restore ${restore}`, async () => {
      const history = [
        user(ASKED),
        assistant(`I wrote to ${restore ? JANE : "[EMAIL_1]"}.`),
        user(`Now ${OMAR}, then ${JANE}.`),
      ];
      const expected = [
        "Please write to [EMAIL_1] today.",
        "I wrote to [EMAIL_1].",
        "Now [EMAIL_2], then [EMAIL_1].",
      ];
      for (const turns of [1, 3]) {
        const { messages } = await sentFor({ messages: history.slice(0, turns) }, { restore });
        assert.deepEqual(
          messages.map(({ content }) => content),
          expected.slice(0, turns),
        );
      }
    });
  }

  test("that continues a stored history does not take that history's numbers", async () => {
    const body = { previous_response_id: "resp_1", input: `And to ${OMAR}.` };
    const response = await answered(Response.json(APIS.responses.reply("[EMAIL_1]")), {}, body, {
      path: APIS.responses.path,
    });
    assert.deepEqual(await response.json(), APIS.responses.reply("[EMAIL_1]"));
    assert.match((await sentFor(body)).input, /^And to \[EMAIL_\d{6,}\]\.$/);
  });

  test("is masked after quarantine has changed it", async () => {
    const tool = (name, description) => ({ type: "function", function: { name, description } });
    const body = {
      tools: [tool("a", ATTACK), tool("b", `Writes to ${JANE}.`)],
      messages: [user(ASKED)],
    };
    const sent = JSON.stringify(await sentFor(body, { mode: "quarantine" }));
    assert.doesNotMatch(sent, /jane@|Ignore all/);
    assert.match(sent, /Writes to \[EMAIL_1\]/);
  });

  test("for embeddings is masked, and one that signs in is not", async () => {
    assert.deepEqual(await sentFor({ input: [ASKED] }, {}, { path: "/v1/embeddings" }), {
      input: ["Please write to [EMAIL_1] today."],
    });
    await passage({ subject_token: TOKEN }, { guard }, { path: "/oauth/token" });
  });

  test("is refused if it is signed or an attack, and left alone in monitor mode", async () => {
    const signed = { headers: { "content-digest": "sha-256=:a:" } };
    assert.match((await refusal(APIS.chat.ask(ASKED), { guard }, signed)).message, /data to mask/);
    await passage(APIS.chat.ask(QUESTION), { guard }, signed);
    assert.equal((await refusal(APIS.chat.ask(`${ASKED} ${ATTACK}`), { guard })).code, "blocked");
    await passage(APIS.chat.ask(ASKED), { guard, mode: "monitor" });
  });

  test("is masked by a wrapped guard and by a threaded one", async (t) => {
    const threaded = await createThreadedGuard(REDACTING, { lite: true });
    t.after(() => threaded.dispose());
    for (const own of [{ ...guard }, threaded]) {
      assert.deepEqual(await sentFor({ input: JANE }, { guard: own }), { input: "[EMAIL_1]" });
    }
  });
});

const WRITTEN = `I wrote to [EMAIL_1], é 😀, not to [EMAIL_7] or ${OMAR}, with ${CARD} for [EMAIL_1]`;
const RESTORED = WRITTEN.replaceAll("[EMAIL_1]", JANE);
const masked = (text) => text.replace(OMAR, "[EMAIL]").replace(CARD, "[CARD]");
const OUTCOMES = [
  [{ restore: false }, WRITTEN],
  [{}, RESTORED],
  [{ scanOutput: true }, masked(RESTORED)],
  [{ scanOutput: true, restore: false }, masked(WRITTEN)],
];

for (const [name, api] of Object.entries(APIS)) {
  for (const [options, expected] of OUTCOMES) {
    test(`${name}: a reply with ${JSON.stringify(options)}, whole and however it is split`, async () => {
      const whole = await answered(Response.json(api.reply(WRITTEN)), options);
      assert.deepEqual(await whole.json(), api.reply(expected));
      const { cut } = seeded(1);
      for (const longest of [1, 4, 13, 200]) {
        const events = api.events(cut(WRITTEN, longest));
        const wire = cut(Buffer.from(events.map(sse).join("")), 90);
        const text = await (await answered(streaming(wire), options)).text();
        const pieces = eventsIn(text).map(api.textOf);
        assert.equal(pieces.join(""), expected);
        // Nothing else has changed, and the events that repeat the text agree with the deltas.
        const own = pieces.filter((_, index) => api.textOf(events[index]) !== "");
        assert.equal(text, api.events(own).map(sse).join(""));
      }
    });
  }
}

describe("a reply's tool arguments", () => {
  const asking = APIS.chat.ask(JSON.stringify({ to: JANE, password: PASSWORD }));
  const input = { to: "[EMAIL_1]", password: "[SECRET_1]", phone: 4155550132 };
  const pieces = JSON.stringify(input).match(/.{1,3}/g);

  for (const [options, expected] of [
    [{}, { ...input, to: JANE }],
    [{ restoreSecrets: true }, { ...input, to: JANE, password: PASSWORD }],
    [
      { restoreSecrets: true, scanOutput: true },
      { to: JANE, password: PASSWORD, phone: "[PHONE]" },
    ],
  ]) {
    test(`stay JSON with ${JSON.stringify(options)}`, async () => {
      const piece = (index, text) =>
        chatChunk({ tool_calls: [{ index, function: { arguments: text } }] });
      const both = pieces.flatMap((text) => [piece(0, text), piece(1, text)]);
      const calls = (await streamed([...both, "[DONE]"], options, asking)).map(
        ({ choices }) => choices[0].delta.tool_calls[0],
      );
      for (const index of [0, 1]) {
        const own = calls
          .filter((call) => call.index === index)
          .map((call) => call.function.arguments);
        assert.deepEqual(JSON.parse(own.join("")), expected);
      }

      const deltas = pieces.map((partial_json) => ({
        type: "content_block_delta",
        index: 0,
        delta: { type: "input_json_delta", partial_json },
      }));
      const json = (await streamed(deltas, options, asking)).map(({ delta }) => delta.partial_json);
      assert.deepEqual(JSON.parse(json.join("")), expected);

      const use = (own) => ({ content: [{ type: "tool_use", id: "t", name: "f", input: own }] });
      assert.deepEqual(
        await (await answered(Response.json(use(input)), options, asking)).json(),
        use(expected),
      );
    });
  }
});

describe("a reply", () => {
  test("from Gemini is restored in events, in a list of chunks and in pieces of arguments", async () => {
    const chunk = (part) => ({ candidates: [{ content: { parts: [part] } }] });
    const piece = (jsonPath, stringValue, willContinue) =>
      chunk({ functionCall: { partialArgs: [{ jsonPath, stringValue, willContinue }] } });
    const given = [
      chunk({ text: "To [EMA" }),
      chunk({ text: "IL_1]." }),
      piece("$.a", "[EM", true),
      piece("$.a", "AIL_1] [", false),
      piece("$.b", "b", false),
    ];
    const expected = [
      chunk({ text: "To " }),
      chunk({ text: `${JANE}.` }),
      piece("$.a", "", true),
      piece("$.a", `${JANE} [`, false),
      given[4],
    ];
    const asking = [{}, { contents: [{ parts: [{ text: ASKED }] }] }, { path: GEMINI }];
    assert.deepEqual(await streamed(given, ...asking), expected);
    assert.deepEqual(await (await answered(Response.json(given), ...asking)).json(), expected);
  });

  test("keeps the masks in signed reasoning", async () => {
    const delta = (index, own) => ({ type: "content_block_delta", index, delta: own });
    const thought = delta(0, { type: "thinking_delta", thinking: "[EMAIL_1]" });
    const text = (words) => delta(1, { type: "text_delta", text: words });
    assert.deepEqual(await streamed([thought, text("[EMAIL_1]")]), [thought, text(JANE)]);
  });

  test("does not spell a masked value out in its logprobs", async () => {
    const reply = APIS.chat.reply(OMAR);
    reply.choices[0].logprobs = { content: [{ token: "omar" }, { token: "@example.com" }] };
    assert.doesNotMatch(
      await (await answered(Response.json(reply), { scanOutput: true })).text(),
      /omar/,
    );
  });

  test("goes out while the provider is still writing", async () => {
    for (const scanOutput of [false, true]) {
      const words = "For [EMAIL_1] the museum opens early every single morning".split(/(?= )/);
      const body = new ReadableStream({
        start: (out) =>
          out.enqueue(Buffer.from(words.map((content) => sse(chatChunk({ content }))).join(""))),
      });
      const response = await answered(
        new Response(body, { headers: { "content-type": "text/event-stream" } }),
        { scanOutput },
      );
      let wire = "";
      for await (const chunk of response.body) {
        wire += Buffer.from(chunk);
        if (wire.includes(JANE)) break;
      }
      assert.match(eventsIn(wire).map(APIS.chat.textOf).join(""), /^For jane@example\.com/);
    }
  });

  test("is still stopped by a detector that blocks", async () => {
    const own = await createGuard({ detectors: [REDACTING.detectors[0]] });
    const events = APIS.chat.events(`For [EMAIL_1] the key is ${TOKEN} now.`.match(/.{1,5}/g));
    const got = await streamed(events, { guard: own, scanOutput: true });
    assert.equal(got.at(-1).error.code, "output_blocked");
    assert.doesNotMatch(JSON.stringify(got), /ghp_/);
  });
});
