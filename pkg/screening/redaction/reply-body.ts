// Masks and restores the bytes of an HTTP reply: events, JSON or plain text.

import { joined } from "../aws-events.js";
import { withEdits } from "../edits.js";
import type { Writing } from "../holdback.js";
import { type Fields, isFields } from "../paths.js";
import { decodedBytes, encodedBytes, replyFailure, writingOf } from "../replies.js";
import type { Framing, StreamEvent } from "../reply-streams.js";
import type { Released, ReplyRewriter } from "./reply.js";

export interface BodyRewriter {
  /** Takes the next chunk, or none at the end. Gives the bytes that can go on. */
  push(chunk?: Uint8Array): Uint8Array;
}

/** An event, and how edits of its value make its new bytes. */
export interface Rewritable {
  source: StreamEvent;
  render(edits: Released<never>["edits"]): Uint8Array;
}

const encoder = new TextEncoder();

/** Undefined for a text that is not a JSON object or list. */
function parsed(json: string): object | undefined {
  try {
    const value: unknown = JSON.parse(json);
    return typeof value === "object" && value ? value : undefined;
  } catch {
    return undefined;
  }
}

/** `writingIn` says what an event's object adds to the reply. */
export function eventsRewriter(
  rewriter: ReplyRewriter<Rewritable>,
  framing: Framing,
  writingIn: (event: Fields) => Writing = writingOf,
): BodyRewriter {
  let lastSent: StreamEvent | undefined;
  let hasFailed = false;

  function push(
    source: StreamEvent,
    data: string,
    wrap: (data: string) => string,
  ): Released<Rewritable>[] {
    const value = parsed(data);
    // Bedrock's invoke holds the model's own event, in base64.
    if (isFields(value) && typeof value.bytes === "string" && value.type === undefined) {
      return push(source, decodedBytes(value.bytes), (inner) =>
        wrap(withEdits(data, [[["bytes"], encodedBytes(inner)]])),
      );
    }
    const render: Rewritable["render"] = (edits) =>
      framing.withData(source, wrap(value ? withEdits(data, edits) : String(edits[0]?.[1])));
    const event = { source, render };
    if (value)
      return rewriter.push(event, value, isFields(value) ? writingIn(value) : { texts: [] });
    if (data === "[DONE]") return rewriter.push(event, undefined, { texts: [], ends: [""] });
    return rewriter.push(event, data, { texts: [["data/", data, []]] });
  }

  return {
    push(chunk) {
      const out: Uint8Array[] = [];
      const send = (released: Released<Rewritable>[]) => {
        for (const { event, edits } of released) {
          if (event.source.data) lastSent = event.source;
          out.push(edits.length > 0 ? event.render(edits) : event.source.source);
        }
      };
      try {
        if (hasFailed) return new Uint8Array();
        for (const event of framing.split(chunk)) send(push(event, event.data, (data) => data));
        if (!chunk) send(rewriter.finish());
      } catch (error) {
        hasFailed = true;
        out.push(framing.refusal(replyFailure(error), lastSent));
      }
      return joined(out);
    },
  };
}

function rewrittenJson(rewriter: ReplyRewriter<number>, json: string, isChunks: boolean): string {
  const value = parsed(json);
  if (!value) return rewriter.lane().push(json, true);
  if (!isChunks || !Array.isArray(value)) return withEdits(json, rewriter.whole(value));
  const released = value.flatMap((chunk, index) =>
    rewriter.push(index, chunk, isFields(chunk) ? writingOf(chunk) : { texts: [] }),
  );
  const edits = [...released, ...rewriter.finish()].flatMap(({ event, edits }) =>
    edits.map(([path, text]): Released<never>["edits"][number] => [[event, ...path], text]),
  );
  return withEdits(json, edits);
}

/** `isChunks`: without `alt=sse`, Gemini's stream is one list of chunks. */
export function jsonRewriter(rewriter: ReplyRewriter<number>, isChunks = false): BodyRewriter {
  const chunks: Uint8Array[] = [];
  return {
    push(chunk) {
      // A copy, since a writer may use its buffer again.
      if (chunk) chunks.push(Uint8Array.from(chunk));
      if (chunk) return new Uint8Array();
      const bytes = joined(chunks);
      const json = new TextDecoder().decode(bytes);
      const rewritten = rewrittenJson(rewriter, json, isChunks);
      return rewritten === json ? bytes : encoder.encode(rewritten);
    },
  };
}

export function textRewriter(rewriter: ReplyRewriter): BodyRewriter {
  const decoder = new TextDecoder("utf-8", { fatal: false, ignoreBOM: true });
  const lane = rewriter.lane();
  return {
    push: (chunk) =>
      encoder.encode(lane.push(decoder.decode(chunk, { stream: chunk !== undefined }), !chunk)),
  };
}

/** These describe the bytes as they were. */
export const STALE_HEADERS = ["content-length", "etag", "content-digest"];

export function rewrittenResponse(response: Response, rewriter: BodyRewriter): Response {
  if (!response.body) return response;
  const pass = (out: TransformStreamDefaultController<Uint8Array>, chunk?: Uint8Array) => {
    const bytes = rewriter.push(chunk);
    if (bytes.length > 0) out.enqueue(bytes);
  };
  const stream = new TransformStream<Uint8Array, Uint8Array>({
    transform: (chunk, out) => pass(out, chunk),
    flush: (out) => pass(out),
  });
  const copy = new Response(response.body.pipeThrough(stream), response);
  for (const name of STALE_HEADERS) copy.headers.delete(name);
  return Object.defineProperty(copy, "url", { value: response.url });
}
