import { mustWait, othersWentOn } from "./bridge/admission.js";
import { copyArgument, encodeContext, type PlainData } from "./bridge/arguments.js";
import { EngineFactory } from "./bridge/engine-factory.js";
import type { Check, Engine } from "./bridge/exports.js";
import { maskingStream, readMaskable } from "./bridge/masking.js";
import { encodeWithoutMedia } from "./bridge/media.js";
import { plainResult } from "./bridge/results.js";
import { type Reading, runCheck, runCheckSync } from "./bridge/run-check.js";
import { type Hooks, splitConfig } from "./bridge/split-config.js";
import { openTuner } from "./bridge/tuner.js";
import type { WasmModule } from "./bridge/wasm-module.js";
import { MAX_BATCH } from "./constants.js";
import { aborted, invalid, PromptsieveError } from "./errors.js";
import { INTERNALS, type Internals, type Masking, UNBLOCKING } from "./internals.js";
import { masksOver } from "./masking/masks.js";
import { MaskTable } from "./masking/table.js";
import { notify } from "./notify.js";
import { checkOptions } from "./options.js";
import { Pacer } from "./pacer.js";
import { replyStream } from "./stream.js";
import type { Context, Guard, MaskOptions, Verdict } from "./types.js";

/** How many texts of a batch may be waiting for judges or detectors at once. */
const BATCH_WIDTH = 32;
/** A text up to this long is a few passes of the transformer at most, and needs no pause. */
const SHORT_LENGTH = 512;

const MASK_OPTIONS = { scope: ["all", "configured"], restoreSecrets: "boolean" };

function checkSignal(context: Context | undefined): void {
  if (context?.signal?.aborted) throw aborted(context.signal);
}

function checkId(id: unknown, key: string): string {
  if (typeof id === "string") return id;
  throw invalid("invalid_input", key, "a string", id);
}

/** A guard is made of closures, so its methods work when passed around or put behind a proxy. */
export function openGuard(wasm: WasmModule, settings: PlainData, hooks: Hooks): Guard {
  const factory = new EngineFactory(settings, hooks);
  let disposed = false;
  let maxInputLength = 0;

  function checkOpen(): void {
    if (disposed) throw new PromptsieveError("disposed", "this guard has been disposed");
  }

  /** Every call into the module goes through here. A restarted module gets the engine anew. */
  function call<T>(action: (engine: Engine) => T): T {
    checkOpen();
    try {
      const { engines, glue } = wasm.current();
      let engine = engines.get(factory);
      if (engine === undefined) {
        engine = factory.make(glue);
        engines.set(factory, engine);
      }
      return action(engine);
    } catch (thrown) {
      throw wasm.failure(thrown);
    }
  }

  /** Length is checked before the copy into the module, whose memory never shrinks again. */
  function checkText(text: unknown, key: string): void {
    checkOpen();
    if (typeof text !== "string") throw invalid("invalid_input", key, "a string", text);
    if (text.length > maxInputLength) {
      const [length, limit] = [text.length, maxInputLength];
      const message = `${key} is ${length} UTF-16 units long, and performance.maxInputLength is ${limit}`;
      throw new PromptsieveError("input_too_long", message, { length, limit });
    }
  }

  function alerted(verdict: Verdict, context: Context | undefined): Verdict {
    const { onAlert } = factory.hooks;
    if (onAlert && verdict.decision !== "allow") {
      const copy = JSON.parse(JSON.stringify(verdict));
      notify(() => onAlert(copy, { ...context }));
    }
    return verdict;
  }

  function judgeNow(text: string, contextJson: string, context: Context | undefined): Verdict {
    if (!factory.hooks.detectors?.size) {
      return alerted(JSON.parse(call((engine) => engine.detect(text, contextJson))), context);
    }
    const check = wasm.hold(call((engine) => engine.checkText(text, contextJson, false)));
    return alerted(runCheckSync(check, factory.hooks, context), context);
  }

  async function inSlices<Result>(
    open: (engine: Engine) => Check,
    context: Context | undefined,
    reading: Reading,
  ): Promise<Result> {
    while (mustWait(reading.length) && (await othersWentOn())) checkSignal(context);
    return runCheck(wasm.hold(call(open)), factory.hooks, context, reading);
  }

  const judgeInSlices: typeof inSlices<Verdict> = async (open, context, reading) =>
    alerted(await inSlices(open, context, reading), context);

  const sanitizeInSlices = (text: string): Promise<unknown> => {
    checkText(text, "text");
    const open = (engine: Engine) => engine.checkCuts(text, encodeContext({ channel: "document" }));
    return inSlices(open, undefined, { length: text.length });
  };

  async function judge(
    text: string,
    contextJson: string,
    context: Context | undefined,
    onWait?: () => void,
  ): Promise<Verdict> {
    const starting = wasm.ready();
    if (starting) await starting;
    checkSignal(context);
    const { fetches, detectors } = factory.hooks;
    const isQuick = text.length <= SHORT_LENGTH && !fetches?.length && !detectors?.size;
    if (isQuick) return judgeNow(text, contextJson, context);
    const open = (engine: Engine) => engine.checkText(text, contextJson, true);
    return judgeInSlices(open, context, { length: text.length, onWait });
  }

  const encodeMessages = (messages: unknown) =>
    encodeWithoutMedia(messages, maxInputLength, (json, mark) =>
      call(() => wasm.current().glue.readsMarked(json, mark)),
    );

  function findToMask(text: string, scope: MaskOptions["scope"]) {
    checkText(text, "text");
    return readMaskable(call((engine) => engine.findToMask(text, scope === "configured")));
  }

  function createMasks(options: MaskOptions = {}) {
    checkOpen();
    checkOptions(options, MASK_OPTIONS);
    const { scope, restoreSecrets } = options;
    return masksOver(new MaskTable({ restoreSecrets }), (text) => findToMask(text, scope));
  }

  function redact(text: string, given: MaskOptions & { numbered?: boolean | undefined } = {}) {
    checkText(text, "text");
    // `texts.map(guard.redact)` passes an index.
    const options: typeof given = typeof given === "number" ? {} : given;
    checkOptions(options, { numbered: "boolean", ...MASK_OPTIONS });
    const { numbered, ...rest } = options;
    if (!numbered) {
      return JSON.parse(call((engine) => engine.redact(text, rest.scope === "configured")));
    }
    const masks = createMasks(rest);
    return { ...masks.redact(text), restore: masks.restore };
  }

  function scanStream(context: Context | undefined, onlyScans: boolean) {
    const contextJson = encodeContext(context);
    const stream = wasm.hold(call((engine) => engine.stream(contextJson, onlyScans)));
    const output: Context = { ...context, channel: "output" };
    return replyStream(
      stream,
      (text) => guard.detect(text, output),
      (verdict) => alerted(verdict, output),
    );
  }

  function dispose(): void {
    if (disposed) return;
    disposed = true;
    try {
      wasm.release(factory);
    } catch (thrown) {
      throw wasm.failure(thrown);
    }
  }

  maxInputLength = call((engine) => engine.maxInputLength());

  const guard: Omit<Guard, typeof Symbol.dispose> = {
    detectSync(text, context) {
      checkText(text, "text");
      return judgeNow(text, encodeContext(context), context);
    },

    async detect(text, context) {
      checkText(text, "text");
      return judge(text, encodeContext(context), context);
    },

    async detectBatch(texts, context) {
      checkOpen();
      if (!Array.isArray(texts)) throw invalid("invalid_input", "texts", "an array", texts);
      if (texts.length > MAX_BATCH) {
        throw new PromptsieveError("invalid_input", `a batch holds at most ${MAX_BATCH} texts`, {
          length: texts.length,
          limit: MAX_BATCH,
        });
      }
      // A copy, because the caller's array may change during a pause.
      const batch = Array.from(texts);
      for (const [i, text] of batch.entries()) checkText(text, `texts[${i}]`);
      const contextJson = encodeContext(context);
      checkSignal(context);

      const verdicts: Promise<Verdict>[] = [];
      const pacer = new Pacer();
      for (const text of batch) {
        await pacer.pauseIfDue();
        await verdicts.at(-BATCH_WIDTH);
        pacer.count(text);
        // One text is read at a time, so that the turns of a session keep their order.
        await new Promise<void>((goOn) => {
          const verdict = judge(text, contextJson, context, goOn);
          verdicts.push(verdict);
          // A failure is awaited later, and must not count as unhandled until then.
          verdict.then((given) => pacer.countTransformer(given)).then(goOn, () => goOn());
        });
      }
      return Promise.all(verdicts);
    },

    async detectMessages(messages, context) {
      checkOpen();
      const starting = wasm.ready();
      if (starting) await starting;
      const { json } = encodeMessages(messages);
      const contextJson = encodeContext(context);
      checkSignal(context);
      const open = (engine: Engine) => engine.checkMessages(json, contextJson);
      const verdict = await judgeInSlices(open, context, { length: json.length });
      return verdict as Verdict & { messages: Verdict[] };
    },

    redact,
    createMasks,

    sanitize(text, context) {
      checkText(text, "text");
      const given: Context = JSON.parse(encodeContext(context));
      const contextJson = JSON.stringify({ ...given, channel: given.channel ?? "document" });
      return JSON.parse(call((engine) => engine.sanitize(text, contextJson)));
    },

    scanStream: (context) => scanStream(context, false),

    createCanary: () => call((engine) => engine.canary()),

    exportState(ids) {
      const contextJson = encodeContext(ids);
      return JSON.parse(call((engine) => engine.exportState(contextJson)));
    },

    importState(state) {
      const copy = copyArgument("state", state);
      call((engine) => engine.importState(copy));
    },

    forget(ids) {
      const contextJson = encodeContext(ids);
      call((engine) => engine.forget(contextJson));
    },

    addPattern(pattern) {
      const copy = copyArgument("pattern", pattern);
      call((engine) => factory.addPattern(engine, copy));
    },

    addExample(example) {
      const copy = copyArgument("example", example);
      return call((engine) => factory.addExample(engine, copy));
    },

    removeExample(id) {
      checkId(id, "id");
      return call((engine) => factory.removeExample(engine, id));
    },

    exportExamples(ids) {
      const exported = (id?: string) => JSON.parse(call((engine) => engine.exportExamples(id)));
      if (ids === undefined) return exported();
      if (!Array.isArray(ids)) throw invalid("invalid_input", "ids", "an array", ids);
      return Array.from(ids).flatMap((id, i) => exported(checkId(id, `ids[${i}]`)));
    },

    embed(text) {
      checkText(text, "text");
      return JSON.parse(call((engine) => engine.embed(text)));
    },

    updateConfig(partial) {
      const { settings, hooks } = splitConfig(partial);
      maxInputLength = call((engine) => {
        factory.updateConfig(wasm.current().glue, engine, settings, hooks);
        return engine.maxInputLength();
      });
    },

    getStats: () => plainResult(call((engine) => engine.stats())),
    getVersions: () => plainResult(call((engine) => engine.versions())),
    clearCache: () => call((engine) => engine.clearCache()),
    warmUp: () => call((engine) => engine.warmUp()),
    dispose,
  };
  if (typeof Symbol.dispose === "symbol") Object.assign(guard, { [Symbol.dispose]: dispose });
  Object.defineProperty(guard.sanitize, UNBLOCKING, { value: sanitizeInSlices, writable: true });
  const masking: Masking = {
    find: (text) => findToMask(text, "configured"),
    textPaths(messages) {
      const { json } = encodeMessages(messages);
      return JSON.parse(call(() => wasm.current().glue.textPaths(json)));
    },
    stream: () => maskingStream(wasm.hold(call((engine) => engine.maskStream()))),
    scanUnmasked: (context) => scanStream(context, true),
  };
  const internals: Internals = {
    masking: () => (call((engine) => engine.redacts()) ? masking : undefined),
    tuner: (hasEmbeddings = false) =>
      openTuner(wasm.hold(call((engine) => engine.tuner(hasEmbeddings))), checkText),
    settings: () => structuredClone(factory.settings),
    withoutMedia(messages) {
      const { json, hasStandIns } = encodeMessages(messages);
      return hasStandIns ? JSON.parse(json) : messages;
    },
  };
  // Enumerable, so that a wrapper made with `{ ...guard }` still masks.
  return Object.defineProperty(guard, INTERNALS, { value: internals, enumerable: true }) as Guard;
}
