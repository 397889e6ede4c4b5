// Scans a provider's streamed reply on its way to the client.

import { messageOf, PromptsieveError } from "../errors.js";
import type { Holdback, Writing } from "./holdback.js";
import { type Fields, isFields } from "./paths.js";
import { errorBody, type Provider } from "./providers.js";
import { EventSplitter, type ServerEvent } from "./sse.js";

/** Every key under which the providers, and servers like them, put what the model writes. */
const WRITTEN = new Set([
  ...["content", "text", "refusal", "reasoning", "reasoning_content", "thinking", "transcript"],
  ...["arguments", "partial_json", "input", "completion"],
]);

function written(lane: string, value: unknown, key = "", depth = 0): Writing["texts"] {
  if (typeof value === "string") return value && WRITTEN.has(key) ? [[lane, value]] : [];
  if (!value || typeof value !== "object" || depth > 8) return [];
  return Object.entries(value).flatMap(([own, child]) => {
    const name = Array.isArray(value) ? (child?.index ?? own) : own;
    return written(`${lane}${name}/`, child, own, depth + 1);
  });
}

function writingOf(event: Fields): Writing {
  if (Array.isArray(event.choices)) {
    const choices = event.choices.filter(isFields);
    const lane = (choice: Fields) => `${choice.index ?? 0}/`;
    return {
      texts: choices.flatMap((choice) => written(lane(choice), { ...choice, logprobs: null })),
      ends: choices.filter((choice) => choice.finish_reason).map(lane),
    };
  }
  const type = String(event.type);
  if (type.startsWith("content_block_")) {
    const lane = `${event.index}/`;
    const texts = written(lane, event.delta ?? event.content_block);
    return { texts, ends: type.endsWith("_stop") ? [lane] : [] };
  }
  if (type.endsWith(".delta") && typeof event.delta === "string") {
    const lane = `${event.output_index}/${type}/${event.content_index ?? event.summary_index}/`;
    return { texts: type.endsWith("audio.delta") ? [] : [[lane, event.delta]] };
  }
  // The other events hold whole texts, which need not have come as deltas before.
  const whole = isFields(event.response) ? event.response.output : event;
  const ends = type.endsWith(".done") ? [`${event.output_index}/`, "whole/"] : ["whole/"];
  return { texts: written("whole/", whole), ends };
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

/** The status has been sent by now, so a refusal is the error event on which the clients throw. */
function errorEvent(provider: Provider, error: unknown): string {
  const isBlocked = error instanceof PromptsieveError && error.code === "blocked";
  const code = isBlocked ? "output_blocked" : "unscannable";
  const message = `promptsieve stopped the reply: ${messageOf(error)}`;
  const body = { type: "error", ...errorBody(provider, { status: 400, code, message }) };
  return `event: error\ndata: ${JSON.stringify(body)}\n\n`;
}

export function scannedEvents(
  provider: Provider,
  holdback: Holdback<string>,
): TransformStream<Uint8Array, Uint8Array> {
  const decoder = new TextDecoder("utf-8", { fatal: false, ignoreBOM: true });
  const encoder = new TextEncoder();
  const splitter = new EventSplitter();

  async function pass(out: TransformStreamDefaultController<Uint8Array>, chunk?: Uint8Array) {
    const send = (text: string) => text && out.enqueue(encoder.encode(text));
    try {
      const events = splitter.push(decoder.decode(chunk, { stream: chunk !== undefined }));
      if (!chunk) events.push(splitter.take());
      for (const event of events) {
        send((await holdback.push(event.source, writingIn(event))).join(""));
      }
      if (!chunk) send((await holdback.finish()).join(""));
    } catch (error) {
      send(errorEvent(provider, error));
      out.terminate();
    }
  }

  return new TransformStream({
    transform: (chunk, out) => pass(out, chunk),
    flush: (out) => pass(out),
  });
}
