// Requests and replies in OpenAI's and Anthropic's formats.

export const user = (content) => ({ role: "user", content });
export const assistant = (content) => ({ role: "assistant", content });
export const textBlock = (text) => ({ type: "text", text });

/** Anthropic and the Responses API name their events after the type. Chat does not. */
export function sse(data) {
  const json = typeof data === "string" ? data : JSON.stringify(data);
  return `${data.type ? `event: ${data.type}\n` : ""}data: ${json}\n\n`;
}

export const chatChunk = (delta, finish_reason = null, index = 0) => ({
  id: "chatcmpl-1",
  object: "chat.completion.chunk",
  choices: [{ index, delta, finish_reason }],
});

const outputText = (text) => ({ type: "output_text", text, annotations: [] });
const outputItem = (content) => ({ id: "msg_1", type: "message", role: "assistant", content });

const chat = {
  path: "/v1/chat/completions",
  ask: (text) => ({ model: "m", messages: [user(text)] }),
  reply: (text) => ({
    id: "chatcmpl-1",
    object: "chat.completion",
    choices: [{ index: 0, message: assistant(text), finish_reason: "stop" }],
  }),
  events: (pieces) => [
    chatChunk({ role: "assistant", content: "" }),
    ...pieces.map((content) => chatChunk({ content })),
    chatChunk({}, "stop"),
    "[DONE]",
  ],
  textOf: (event) => event.choices?.[0].delta.content ?? "",
};

const responses = {
  path: "/v1/responses",
  ask: (input) => ({ model: "m", input }),
  reply: (text) => ({ id: "resp_1", object: "response", output: [outputItem([outputText(text)])] }),
  events(pieces) {
    const text = pieces.join("");
    const at = { item_id: "msg_1", output_index: 0, content_index: 0 };
    return [
      { type: "response.created", response: { id: "resp_1", output: [] } },
      { type: "response.output_item.added", output_index: 0, item: outputItem([]) },
      { type: "response.content_part.added", ...at, part: outputText("") },
      ...pieces.map((delta) => ({ type: "response.output_text.delta", ...at, delta })),
      { type: "response.output_text.done", ...at, text },
      { type: "response.content_part.done", ...at, part: outputText(text) },
      { type: "response.output_item.done", output_index: 0, item: outputItem([outputText(text)]) },
      { type: "response.completed", response: responses.reply(text) },
    ].map((event, sequence_number) => ({ ...event, sequence_number }));
  },
  textOf: (event) => (event.type === "response.output_text.delta" ? event.delta : ""),
};

const messages = {
  path: "/v1/messages",
  ask: (text) => ({ model: "m", max_tokens: 100, messages: [user(text)] }),
  reply: (text) => ({ id: "msg_1", type: "message", ...assistant([textBlock(text)]) }),
  events: (pieces) => [
    { type: "message_start", message: { id: "msg_1", type: "message", ...assistant([]) } },
    { type: "content_block_start", index: 0, content_block: textBlock("") },
    { type: "ping" },
    ...pieces.map((text) => ({
      type: "content_block_delta",
      index: 0,
      delta: { type: "text_delta", text },
    })),
    { type: "content_block_stop", index: 0 },
    { type: "message_delta", delta: { stop_reason: "end_turn" }, usage: { output_tokens: 9 } },
    { type: "message_stop" },
  ],
  textOf: (event) => event.delta?.text ?? "",
};

export const APIS = { chat, responses, messages };
