// Language model middleware for the Vercel AI SDK.

import { Reading } from "../adapters/reading.js";
import { readPart, readParts, roleOf } from "../adapters/sdk-parts.js";
import { admit, type ThrowingOptions, withoutCuts } from "../adapters/throwing.js";
import { invalid } from "../errors.js";
import { Holdback, type Writing } from "../screening/holdback.js";
import { type Fields, isFields } from "../screening/paths.js";
import { systemPromptOf } from "../screening/providers.js";
import { checkArguments, type Screener } from "../screening/screen.js";
import type { Context } from "../types.js";

export interface GuardMiddlewareOptions extends ThrowingOptions {
  /** A call adds to it with `providerOptions: { promptsieve: { sessionId } }`. */
  context?: Context | undefined;
  /** Scans replies too, streamed ones included. */
  scanOutput?: boolean | undefined;
  /** `false` scans system messages as prompts. */
  trustSystem?: boolean | undefined;
  /** The tools whose descriptions and schemas are not scanned: these names, or with `true` all. */
  trustTools?: boolean | readonly string[] | undefined;
}

interface Call {
  prompt: readonly Fields[];
  tools?: readonly Fields[] | undefined;
  providerOptions?: Fields | undefined;
  abortSignal?: AbortSignal | undefined;
}

/** Fits the SDK's `LanguageModelMiddleware`. */
export interface GuardMiddleware {
  /** `ai` 6 requires this, and the other versions accept it. */
  readonly specificationVersion: "v3";
  transformParams<Params extends Call>(call: { params: Params }): Promise<Params>;
  wrapGenerate<Result extends { content: readonly unknown[] }>(call: {
    params: Call;
    doGenerate(): PromiseLike<Result>;
  }): Promise<Result>;
  wrapStream<Result extends { stream: ReadableStream<unknown> }>(call: {
    params: Call;
    doStream(): PromiseLike<Result>;
  }): Promise<Result>;
}

const OPTIONS = {
  context: "object",
  scanOutput: "boolean",
  trustSystem: "boolean",
  onUnscanned: "function",
};

/** A provider's own tool has `args` instead, which may hold credentials. */
const TOOL_TEXT = ["name", "description", "inputSchema", "inputExamples"];
/** The providers' options that put text before the model which is not in the prompt. */
const STORED_HISTORY = [
  "previousResponseId",
  "conversation",
  "cachedContent",
  "previousInteractionId",
];
/** Events that arrive whole, and hold content that the model did not write as deltas. */
const CONTENT_EVENTS = new Set(["tool-result", "source", "file", "reasoning-file"]);

function readCall<Params extends Call>(params: Params, options: GuardMiddlewareOptions) {
  const reading = new Reading(params);
  reading.hasUnseen = Object.values(params.providerOptions ?? {}).some(
    (own) => isFields(own) && STORED_HISTORY.some((key) => own[key]),
  );
  for (const index of (options.trustTools === true ? [] : (params.tools ?? [])).keys()) {
    for (const key of TOOL_TEXT) reading.add(["tools", index, key], "tool");
  }
  for (const [index, message] of params.prompt.entries()) {
    const role = roleOf(message, options.trustSystem ?? true);
    if (role) readParts(reading, ["prompt", index, "content"], role);
  }
  return reading;
}

function writingOf({ type, id, delta, text, input }: Fields): Writing {
  const wholes = [text, input].filter((value) => typeof value === "string");
  if (wholes.length > 0) return { texts: [], wholes };
  const [, kind, stage] = /^(.+)-(delta|end)$/.exec(String(type)) ?? [];
  const lane = JSON.stringify([kind, id]);
  if (stage === "delta") return { texts: [[lane, String(delta)]] };
  return { texts: [], ends: stage ? [lane] : type === "finish" ? [""] : [] };
}

/** A whole reply's parts take the same checks as a stream's events. */
function replyScanner(guard: Screener, options: GuardMiddlewareOptions, context: Context) {
  const holdback = new Holdback<unknown>(guard, options, context);
  return {
    finish: () => holdback.finish(),
    /** Gives the events that may now go out. */
    async push(event: Fields): Promise<unknown[]> {
      // A raw chunk holds the same text as the delta after it, and would get out first.
      if (event.type === "raw" && options.mode !== "monitor") return [];
      if (CONTENT_EVENTS.has(String(event.type))) {
        const reading = new Reading({ reply: event });
        readPart(reading, ["reply"], "assistant");
        await admit(guard, reading, options, context);
      }
      return holdback.push(event, writingOf(event));
    },
  };
}

function scannedEvents(scanner: ReturnType<typeof replyScanner>) {
  async function pass(out: TransformStreamDefaultController, released: Promise<unknown[]>) {
    try {
      for (const event of await released) out.enqueue(event);
    } catch (error) {
      // The SDK hands such an event to `onError`. Terminating cancels the provider's stream.
      out.enqueue({ type: "error", error });
      out.terminate();
    }
  }

  return new TransformStream<unknown, unknown>({
    transform: (event, out) => pass(out, scanner.push(event as Fields)),
    flush: (out) => pass(out, scanner.finish()),
  });
}

/**
 * A blocked call never reaches the model, and fails with the code `blocked`.
 *
 * @example
 * const model = wrapLanguageModel({ model: provider("id"), middleware: guardMiddleware(guard) });
 */
export function guardMiddleware(
  guard: Screener,
  options: GuardMiddlewareOptions = {},
): GuardMiddleware {
  checkArguments(guard, options, OPTIONS);
  const contexts = new WeakMap<Call, Context>();

  function scannerFor(params: Call) {
    const own = contexts.get(params);
    const systemPrompt = own?.systemPrompt ?? systemPromptOf({ messages: params.prompt });
    const context = { ...own, systemPrompt, sessionId: undefined, userId: undefined };
    return replyScanner(guard, withoutCuts(options), context);
  }

  return {
    specificationVersion: "v3",

    async transformParams({ params }) {
      // The ids are taken out, or a gateway would be sent them.
      const { promptsieve: own = {}, ...providerOptions } = params.providerOptions ?? {};
      if (!isFields(own)) {
        throw invalid("invalid_input", "providerOptions.promptsieve", "an object", own);
      }
      const signal = params.abortSignal ?? options.context?.signal;
      const context = { ...options.context, ...own, signal };
      const admitted = await admit(guard, readCall(params, options), options, context);
      const next = { ...admitted, ...(params.providerOptions ? { providerOptions } : {}) };
      contexts.set(next, context);
      return next;
    },

    async wrapGenerate({ params, doGenerate }) {
      const result = await doGenerate();
      if (!options.scanOutput) return result;
      const scanner = scannerFor(params);
      for (const part of result.content) await scanner.push(part as Fields);
      await scanner.push({ text: (result as Fields).structuredOutputText });
      return result;
    },

    async wrapStream({ params, doStream }) {
      const result = await doStream();
      if (!options.scanOutput) return result;
      const events = scannedEvents(scannerFor(params));
      return { ...result, stream: result.stream.pipeThrough(events) };
    },
  };
}
