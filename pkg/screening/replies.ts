// Finds what the model wrote in a provider's reply, and scans a stream on its way to the client.

import { messageOf, PromptsieveError } from "../errors.js";
import type { Failure } from "./failures.js";
import type { Holdback, Writing } from "./holdback.js";
import { type Fields, isFields } from "./paths.js";
import { errorBody, type Provider } from "./providers.js";
import { EventSplitter, type ServerEvent } from "./sse.js";

/** Every key under which the providers, and servers like them, put what the model writes. */
const WRITTEN = new Set([
  ...["content", "text", "refusal", "reasoning", "reasoning_content", "thinking", "transcript"],
  ...["partial_json", "completion", "code", "command", "stdout", "stderr", "logs"],
  ...["queries", "revised_prompt"],
]);
/** A tool call's arguments, under which every string is the model's. */
const ARGUMENTS = new Set(["arguments", "input", "action", "actions", "operation"]);
const MAX_DEPTH = 64;

function written(lane: string, value: unknown, key = "", depth = 0): Writing["texts"] {
  if (typeof value === "string") {
    return value && (WRITTEN.has(key) || ARGUMENTS.has(key)) ? [[lane, value]] : [];
  }
  if (!value || typeof value !== "object" || key === "logprobs") return [];
  if (depth > MAX_DEPTH) return [[lane, JSON.stringify(value)]];
  const isList = Array.isArray(value);
  return Object.entries(value).flatMap(([own, child]) => {
    const name = isList ? (child?.index ?? own) : own;
    return written(`${lane}${name}/`, child, isList || ARGUMENTS.has(key) ? key : own, depth + 1);
  });
}

const wholesIn = (value: unknown) => written("", value).map(([, text]) => text);

/** Undefined for a shape that is not known. The rest of a reply may echo the system prompt. */
export function textsInReply({ choices, output, content, completion }: Fields) {
  const isKnown = (choices ?? output ?? content ?? completion) !== undefined;
  return isKnown ? wholesIn({ choices, output, content, completion }) : undefined;
}

function writingOfChoices(choices: Fields[]): Writing {
  const lane = (choice: Fields) => `${choice.index ?? 0}/`;
  const ends = (choice: Fields) => {
    if (choice.finish_reason) return [lane(choice)];
    // Left open, the reasoning's last word would hold up the whole answer behind it.
    return isFields(choice.delta) && choice.delta.content ? [`${lane(choice)}delta/reasoning`] : [];
  };
  return {
    texts: choices.flatMap((choice) => written(lane(choice), choice)),
    ends: choices.flatMap(ends),
  };
}

function writingOf(event: Fields): Writing {
  if (Array.isArray(event.choices)) return writingOfChoices(event.choices.filter(isFields));
  const type = String(event.type);
  if (type.startsWith("content_block_")) {
    const lane = `${event.index}/`;
    const { text, thinking, ...rest } = isFields(event.content_block) ? event.content_block : {};
    return {
      texts: written(lane, event.delta ?? { text, thinking }),
      ends: type.endsWith("_stop") ? [lane] : [],
      wholes: wholesIn(rest),
    };
  }
  if (type.endsWith(".delta")) {
    const part = event.content_index ?? event.summary_index ?? event.command_index;
    const lane = `${event.output_index}/${type}/${part}/`;
    return { texts: type.endsWith("audio.delta") ? [] : written(lane, event.delta, "text") };
  }
  if (type === "completion") return { texts: written("completion/", event) };
  // The other events hold whole texts, which need not have come as deltas before.
  const wholes = wholesIn(isFields(event.response) ? event.response.output : event);
  return { texts: [], ends: type.endsWith(".done") ? [`${event.output_index}/`] : [], wholes };
}

function writingIn({ data }: ServerEvent): Writing {
  if (data === "[DONE]") return { texts: [], ends: [""] };
  try {
    const event: unknown = JSON.parse(data);
    if (isFields(event)) return writingOf(event);
  } catch {
    // Data that is not JSON is scanned as it stands.
  }
  return { texts: data ? [["data/", data]] : [] };
}

/** A 400, because the clients would pay for the same reply again after a 5xx. */
export function replyFailure(error: unknown): Failure {
  const isBlocked = error instanceof PromptsieveError && error.code === "blocked";
  const message = `promptsieve stopped the reply: ${messageOf(error)}`;
  return { status: 400, code: isBlocked ? "output_blocked" : "unscannable", message };
}

function numberAfter(event: ServerEvent | undefined): number {
  return Number(/"sequence_number":\s*(\d+)/.exec(event?.data ?? "")?.[1] ?? -1) + 1;
}

/** The status has been sent by now, so a refusal is the error event on which the clients throw. */
function errorEvent(provider: Provider, error: unknown, sent: ServerEvent | undefined): string {
  const failure = replyFailure(error);
  // The Responses API's own fields. The AI SDK takes an event without a number for no error.
  const { code, message } = failure;
  const flat = { code, message, param: null, sequence_number: numberAfter(sent) };
  const body = {
    type: "error",
    ...(provider === "openai" && flat),
    ...errorBody(provider, failure),
  };
  return `event: error\ndata: ${JSON.stringify(body)}\n\n`;
}

export function scannedEvents(
  provider: Provider,
  holdback: Holdback<ServerEvent>,
): TransformStream<Uint8Array, Uint8Array> {
  const decoder = new TextDecoder("utf-8", { fatal: false, ignoreBOM: true });
  const encoder = new TextEncoder();
  const splitter = new EventSplitter();
  const isMonitoring = holdback.options.mode === "monitor";
  let hasFailed = false;
  let lastSent: ServerEvent | undefined;

  async function pass(out: TransformStreamDefaultController<Uint8Array>, chunk?: Uint8Array) {
    if (isMonitoring && chunk) out.enqueue(chunk);
    if (hasFailed) return;
    const send = (text: string) => text && !isMonitoring && out.enqueue(encoder.encode(text));
    const release = (events: ServerEvent[]) => {
      for (const event of events) if (event.data) lastSent = event;
      send(events.map(({ source }) => source).join(""));
    };
    try {
      const events = splitter.push(decoder.decode(chunk, { stream: chunk !== undefined }));
      if (!chunk) events.push(splitter.take());
      for (const event of events) release(await holdback.push(event, writingIn(event)));
      if (!chunk) release(await holdback.finish());
    } catch (error) {
      hasFailed = true;
      send(errorEvent(provider, error, lastSent));
      if (!isMonitoring) out.terminate();
    }
  }

  return new TransformStream({
    transform: (chunk, out) => pass(out, chunk),
    flush: (out) => pass(out),
  });
}
