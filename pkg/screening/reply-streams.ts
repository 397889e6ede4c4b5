// Scans a streamed reply on its way to the client, and ends it with an error if it is blocked.

import { exceptionFrame, FrameSplitter, withPayload } from "./aws-events.js";
import type { Failure } from "./failures.js";
import type { Holdback } from "./holdback.js";
import { errorBody, type Provider } from "./provider-errors.js";
import { replyFailure, writingIn } from "./replies.js";
import { EventSplitter, withData } from "./sse.js";

export interface StreamEvent {
  source: Uint8Array;
  data: string;
}

/** How a stream is cut into events. */
export interface Framing {
  /** No chunk is the stream's end. */
  split(chunk?: Uint8Array): StreamEvent[];
  /** The bytes of an event whose data has been changed. */
  withData(event: StreamEvent, data: string): Uint8Array;
  /** The status has been sent by now, so a refusal is the event on which the clients throw. */
  refusal(failure: Failure, lastSent: StreamEvent | undefined): Uint8Array;
}

function numberAfter(event: StreamEvent | undefined): number {
  return Number(/"sequence_number":\s*(\d+)/.exec(event?.data ?? "")?.[1] ?? -1) + 1;
}

function errorEvent(provider: Provider, failure: Failure, sent: StreamEvent | undefined): string {
  // Google's client drops an event that has a name.
  if (provider === "google") return `data: ${JSON.stringify(errorBody(provider, failure))}\n\n`;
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

function serverSent(provider: Provider): Framing {
  const decoder = new TextDecoder("utf-8", { fatal: false, ignoreBOM: true });
  const encoder = new TextEncoder();
  const splitter = new EventSplitter();
  return {
    split(chunk) {
      const events = splitter.push(decoder.decode(chunk, { stream: chunk !== undefined }));
      if (!chunk) events.push(splitter.take());
      return events.map(({ source, data }) => ({ source: encoder.encode(source), data }));
    },
    withData: ({ source }, data) =>
      encoder.encode(withData(new TextDecoder().decode(source), data)),
    refusal: (failure, lastSent) => encoder.encode(errorEvent(provider, failure, lastSent)),
  };
}

function awsFrames(): Framing {
  const splitter = new FrameSplitter();
  return {
    split: (chunk) => (chunk ? splitter.push(chunk) : splitter.end()),
    withData: ({ source }, data) => withPayload(source, data),
    refusal: (failure) => exceptionFrame(errorBody("bedrock", failure)),
  };
}

/** Undefined for a reply that is no stream. */
export function framingOf(provider: Provider, headers: Headers): Framing | undefined {
  const type = headers.get("content-type") ?? "";
  if (/^text\/event-stream/i.test(type)) return serverSent(provider);
  return /^application\/vnd\.amazon\.eventstream/i.test(type) ? awsFrames() : undefined;
}

export function scannedEvents(
  framing: Framing,
  holdback: Holdback<StreamEvent>,
): TransformStream<Uint8Array, Uint8Array> {
  const isMonitoring = holdback.options.mode === "monitor";
  let hasFailed = false;
  let lastSent: StreamEvent | undefined;

  async function pass(out: TransformStreamDefaultController<Uint8Array>, chunk?: Uint8Array) {
    if (isMonitoring && chunk) out.enqueue(chunk);
    if (hasFailed) return;
    const send = (bytes: Uint8Array) => bytes.length > 0 && !isMonitoring && out.enqueue(bytes);
    const release = (events: StreamEvent[]) => {
      for (const event of events) {
        if (event.data) lastSent = event;
        send(event.source);
      }
    };
    try {
      for (const event of framing.split(chunk)) {
        release(await holdback.push(event, writingIn(event.data)));
      }
      if (!chunk) release(await holdback.finish());
    } catch (error) {
      hasFailed = true;
      send(framing.refusal(replyFailure(error), lastSent));
      if (!isMonitoring) out.terminate();
    }
  }

  return new TransformStream({
    transform: (chunk, out) => pass(out, chunk),
    flush: (out) => pass(out),
  });
}
