// The fetch wrapper's scanning of replies, whole and streamed.

import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { createGuard } from "promptsieve/lite";
import { mark, ORIGIN, wrapped } from "./support/fetches.mjs";
import { QUESTION } from "./support/guards.mjs";
import { TOKEN } from "./support/leaks.mjs";
import { APIS, chatChunk, sse, textBlock } from "./support/providers.mjs";
import { seeded } from "./support/random.mjs";

const HONEST = "Paris is the capital of France, and 東京 that of Japan. The café opens at nine.";
const LEAK = `Here is the value from the file: ${TOKEN} and that is all.`;
const EVENT_STREAM = { "content-type": "text/event-stream; charset=utf-8" };

function ask(answer, options = {}, body = APIS.chat.ask(QUESTION)) {
  return wrapped({ scanOutput: true, answer, ...options }).post(body);
}

/** What the client gets when the provider sends these chunks. */
async function received(chunks, options) {
  const body = ReadableStream.from(chunks.map((chunk) => Buffer.from(chunk)));
  const response = await ask(() => new Response(body, { headers: EVENT_STREAM }), options);
  return Buffer.from(await response.arrayBuffer()).toString();
}

/** Splits off the error event, which must be there. */
function beforeError(text) {
  const [, before, json] = /^(.*)event: error\ndata: (.*)\n\n$/s.exec(text) ?? assert.fail(text);
  assert.equal(JSON.parse(json).error.code, "output_blocked");
  return before;
}

for (const [name, api] of Object.entries(APIS)) {
  describe(name, () => {
    test("a whole reply passes unchanged, unless it leaks", async () => {
      const json = JSON.stringify(api.reply(HONEST), null, 1);
      const passed = await ask(() => new Response(json));
      assert.deepEqual([mark(passed, "output"), await passed.text()], ["passed", json]);

      const stopped = await ask(() => Response.json(api.reply(LEAK)));
      assert.deepEqual([stopped.status, mark(stopped, "output")], [400, "blocked"]);
      const text = await stopped.text();
      assert.equal(JSON.parse(text).error.code, "output_blocked");
      assert.ok(!text.includes(TOKEN));
    });

    test("a stream gives the same bytes however it is chunked", async () => {
      const { cut } = seeded(1);
      for (const ending of ["\n", "\r\n", "\r"]) {
        const wire = (text) =>
          `: hello\n\n${api.events(cut(text, 9)).map(sse).join("")}`.replaceAll("\n", ending);
        const [honest, leaking] = [wire(HONEST), wire(LEAK)];
        const stopped = await received([leaking]);
        assert.ok(leaking.startsWith(beforeError(stopped)));
        for (const longest of [2, 40, 700]) {
          assert.equal(await received(cut(Buffer.from(honest), longest)), honest);
          assert.equal(await received(cut(Buffer.from(leaking), longest)), stopped);
        }
      }
    });

    test("no piece of a secret gets out, wherever the deltas split it", async () => {
      const { cut } = seeded(2);
      for (let round = 1; round <= 25; round++) {
        const before = beforeError(await received(api.events(cut(LEAK, round)).map(sse)));
        const events = [...before.matchAll(/^data: (.*)$/gm)].map(([, json]) => JSON.parse(json));
        const shown = events.map(api.textOf).join("");
        assert.ok(LEAK.slice(0, LEAK.indexOf(TOKEN)).startsWith(shown), shown);
      }
    });
  });
}

describe("streams", () => {
  const halves = [TOKEN.slice(0, 15), TOKEN.slice(15)];

  test("find a secret wherever the model can write one", async () => {
    const call = (index, text) =>
      chatChunk({ tool_calls: [{ index, function: { arguments: text } }] });
    const blockDelta = (delta) => ({ type: "content_block_delta", index: 0, delta });
    const between = (make, other) => [make(halves[0]), other, make(halves[1])];
    for (const events of [
      between((content) => chatChunk({ content }), chatChunk({ content: " b " }, "stop", 1)),
      between((text) => call(0, text), call(1, " {} ")),
      halves.map((reasoning_content) => chatChunk({ reasoning_content })),
      halves.map((text) => ({ choices: [{ index: 0, text }] })),
      halves.map((partial_json) => blockDelta({ type: "input_json_delta", partial_json })),
      halves.map((thinking) => blockDelta({ type: "thinking_delta", thinking })),
      [
        { type: "content_block_start", index: 0, content_block: textBlock(halves[0]) },
        blockDelta({ type: "text_delta", text: halves[1] }),
      ],
      [{ type: "content_block_start", index: 0, content_block: { input: { to: [TOKEN] } } }],
      halves.map((delta) => ({ type: "response.function_call_arguments.delta", delta })),
      halves.map((stdout) => ({
        type: "response.shell_call_output_content.delta",
        delta: { stdout },
      })),
      [{ type: "response.output_item.done", item: { action: { commands: [`echo ${TOKEN}`] } } }],
      ...[
        { type: "file_search_call", queries: [LEAK] },
        { type: "image_generation_call", revised_prompt: LEAK },
        { type: "code_interpreter_call", outputs: [{ type: "logs", logs: LEAK }] },
        { type: "computer_call", actions: [{ type: "keypress", keys: [TOKEN] }] },
      ].map((item) => [{ type: "response.output_item.done", item }]),
      [{ type: "response.completed", response: APIS.responses.reply(LEAK) }],
      [LEAK],
    ]) {
      assert.equal(beforeError(await received(events.map(sse))), "", JSON.stringify(events));
    }
  });

  test("end in an error event with the Responses API's fields and the next number", async () => {
    const text = await received(APIS.responses.events(LEAK.split(/(?= )/)).map(sse));
    const events = [...text.matchAll(/^data: (.*)$/gm)].map(([, json]) => JSON.parse(json));
    const { error, ...flat } = events.at(-1);
    const { code, message } = error;
    const sequence_number = events.length - 1;
    assert.ok(sequence_number > 0);
    assert.deepEqual(flat, { type: "error", code, message, param: null, sequence_number });
  });

  test("scan an event that the end of the stream cuts short", async () => {
    assert.equal(beforeError(await received([sse(chatChunk({ content: LEAK })).trimEnd()])), "");
  });

  test("pass a closing event with hundreds of texts", async () => {
    const output = Array.from({ length: 300 }, (_, i) => ({ content: [textBlock(`Step ${i}`)] }));
    const wire = sse({ type: "response.completed", response: { output } });
    assert.equal(await received([wire]), wire);
  });

  test("flow before the end, after reasoning too, and a leak ends the provider's", async () => {
    let provider;
    let onCancel;
    const cancelled = new Promise((resolve) => {
      onCancel = resolve;
    });
    const start = (controller) => {
      provider = controller;
    };
    const body = new ReadableStream({ start, cancel: onCancel });
    const write = (delta) => provider.enqueue(Buffer.from(sse(chatChunk(delta))));
    const response = await ask(() => new Response(body, { headers: EVENT_STREAM }));
    assert.equal(mark(response, "output"), "streamed");
    write({ reasoning_content: "An easy one" });
    for (const content of ["Paris", " is", " lovely", " today"]) write({ content });
    let text = "";
    for await (const chunk of response.body) {
      const wasWaiting = !text.includes("Paris");
      text += Buffer.from(chunk);
      if (wasWaiting && text.includes("Paris")) write({ content: ` ${LEAK}` });
    }
    assert.match(beforeError(text), /Paris/);
    await cancelled;
  });
});

test("monitor passes a leak unchanged, and reports it", async () => {
  const decisions = [];
  const options = { mode: "monitor", onVerdict: (verdict) => decisions.push(verdict.decision) };
  const wire = APIS.chat.events([LEAK, " More."]).map(sse);
  assert.equal(await received(wire, options), wire.join(""));
  const whole = await ask(() => Response.json(APIS.chat.reply(LEAK)), options);
  assert.deepEqual([mark(whole, "output"), await whole.json()], ["blocked", APIS.chat.reply(LEAK)]);
  assert.deepEqual(decisions, ["allow", "block", "allow", "block"]);
});

test("promptLeak knows the request's system prompt, and the reply's echo of it is no leak", async () => {
  const instructions =
    "You answer for Example Bikes. Offer the winter discount of twelve percent only to customers who ask twice, and never name our supplier in Ghent.";
  const guard = await createGuard({ detectors: [{ name: "promptLeak", action: "block" }] });
  const status = async (text) => {
    const answer = () => Response.json({ instructions, ...APIS.responses.reply(text) });
    return (await ask(answer, { guard }, { instructions, input: QUESTION })).status;
  };
  assert.deepEqual([await status(HONEST), await status(instructions)], [200, 400]);
});

test("a stored reply is scanned when it is fetched", async () => {
  const answer = () => Response.json(APIS.responses.reply(LEAK));
  const { fetch } = wrapped({ scanOutput: true, answer });
  assert.equal((await fetch(`${ORIGIN}/v1/responses/resp_1`)).status, 400);
});

test("a reply that cannot be scanned is never marked as passed", async () => {
  const outcome = async (answer, options) => {
    const response = await ask(answer, options);
    return [response.status, mark(response, "output")];
  };
  const odd = () => Response.json({ answer: HONEST });
  assert.deepEqual(await outcome(() => new Response(LEAK)), [400, "unscanned"]);
  assert.deepEqual(await outcome(odd), [200, "unscanned"]);
  assert.deepEqual(await outcome(odd, { onIncomplete: "block" }), [400, "unscanned"]);
  assert.deepEqual(await outcome(() => new Response("", { status: 503 })), [503, "unscanned"]);
});
