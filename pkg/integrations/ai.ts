// Language model middleware for the Vercel AI SDK.

import { Reading } from "../adapters/reading.js";
import { writingOfSdk } from "../adapters/sdk-events.js";
import { readPart, readParts, roleOf } from "../adapters/sdk-parts.js";
import { admit, type ThrowingOptions, withoutCuts } from "../adapters/throwing.js";
import { invalid } from "../errors.js";
import { withValues } from "../screening/edits.js";
import { Holdback } from "../screening/holdback.js";
import { type Fields, isFields } from "../screening/paths.js";
import { systemPromptOf } from "../screening/providers.js";
import { Redaction } from "../screening/redaction/redaction.js";
import { type Released, ReplyRewriter } from "../screening/redaction/reply.js";
import { checkArguments, type Screener } from "../screening/screen.js";
import type { Context } from "../types.js";

export interface GuardMiddlewareOptions extends ThrowingOptions {
  /** A call adds to it with `providerOptions: { promptsieve: { sessionId } }`. */
  context?: Context | undefined;
  /** Scans replies too, streamed ones included, and masks in them what has the action `redact`. */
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

const continuesHistory = ({ providerOptions = {} }: Call) =>
  Object.values(providerOptions).some(
    (own) => isFields(own) && STORED_HISTORY.some((key) => own[key]),
  );

function readCall<Params extends Call>(params: Params, options: GuardMiddlewareOptions) {
  const reading = new Reading(params);
  reading.hasUnseen = continuesHistory(params);
  for (const index of (options.trustTools === true ? [] : (params.tools ?? [])).keys()) {
    for (const key of TOOL_TEXT) reading.add(["tools", index, key], "tool");
  }
  for (const [index, message] of params.prompt.entries()) {
    const role = roleOf(message, options.trustSystem ?? true);
    if (role) readParts(reading, ["prompt", index, "content"], role);
  }
  return reading;
}

/** Its methods give the events that may now go out. */
interface Stage {
  push(event: Fields): Promise<unknown[]>;
  finish(): Promise<unknown[]>;
}

/** A whole reply's parts take the same checks as a stream's events. */
function replyScanner(guard: Screener, options: GuardMiddlewareOptions, context: Context): Stage {
  const holdback = new Holdback<unknown>(guard, options, context);
  return {
    finish: () => holdback.finish(),
    async push(event) {
      // A raw chunk holds the same text as the delta after it, and would get out first.
      if (event.type === "raw" && options.mode !== "monitor") return [];
      if (CONTENT_EVENTS.has(String(event.type))) {
        const reading = new Reading({ reply: event });
        readPart(reading, ["reply"], "assistant");
        await admit(guard, reading, options, context);
      }
      return holdback.push(event, writingOfSdk(event));
    },
  };
}

/** Comes after the scan, which must see the reply as the model wrote it. */
function replyRewriter(rewriter: ReplyRewriter<Fields>): Stage {
  const edited = (released: Released<Fields>[]) =>
    released.map(({ event, edits }) => withValues(event, edits));
  return {
    finish: async () => edited(rewriter.finish()),
    async push(event) {
      // An error is not the model's, and a raw chunk is the provider's as it came.
      const isOwn = event.type !== "error" && event.type !== "raw";
      return edited(rewriter.push(event, isOwn ? event : undefined, writingOfSdk(event)));
    },
  };
}

function passedThrough(stage: Stage) {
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
    transform: (event, out) => pass(out, stage.push(event as Fields)),
    flush: (out) => pass(out, stage.finish()),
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
  const redactions = new WeakMap<Call, Redaction>();
  const rewriterFor = (params: Call) =>
    ReplyRewriter.of<Fields>(redactions.get(params), options.scanOutput ? "written" : "none");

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
      const redaction = Redaction.begin(guard, options, {
        continuesHistory: continuesHistory(params),
      });
      // Trust is about attacks, so the system prompt and trusted tools are masked too.
      const edits = redaction ? readCall(admitted, { trustSystem: false }).mask(redaction) : [];
      const next = {
        ...withValues(admitted, edits),
        ...(params.providerOptions ? { providerOptions } : {}),
      };
      contexts.set(next, context);
      if (redaction) redactions.set(next, redaction);
      return next;
    },

    async wrapGenerate({ params, doGenerate }) {
      const result = await doGenerate();
      const { content, structuredOutputText: text } = result as Fields;
      if (options.scanOutput) {
        const scanner = scannerFor(params);
        for (const part of result.content) await scanner.push(part as Fields);
        await scanner.push({ text });
      }
      const edits = rewriterFor(params)?.whole({ content, text }) ?? [];
      return withValues(
        result,
        edits.map(([path, value]) => [path[0] === "text" ? ["structuredOutputText"] : path, value]),
      );
    },

    async wrapStream({ params, doStream }) {
      const result = await doStream();
      const rewriter = rewriterFor(params);
      let { stream } = result;
      if (options.scanOutput) stream = stream.pipeThrough(passedThrough(scannerFor(params)));
      if (rewriter) stream = stream.pipeThrough(passedThrough(replyRewriter(rewriter)));
      return stream === result.stream ? result : { ...result, stream };
    },
  };
}
