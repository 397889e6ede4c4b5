import type { Engine } from "./engine.js";
import { invalid, PromptsieveError } from "./errors.js";
import { encodeConfig, encodeContext, encodePattern } from "./json.js";
import { Pacer } from "./pacer.js";
import { Recipe } from "./recipe.js";
import type { Runtime } from "./runtime.js";
import type { Context, Guard, Verdict } from "./types.js";

function checkSignal(context: Context | undefined): void {
  if (context?.signal?.aborted) {
    throw new PromptsieveError("aborted", "the call was aborted", { cause: context.signal.reason });
  }
}

/** A guard is made of closures, so its methods work when passed around or put behind a proxy. */
export function openGuard(runtime: Runtime, configJson: string): Guard {
  const recipe = new Recipe(configJson);
  let disposed = false;
  let maxInputLength = 0;

  function checkOpen(): void {
    if (disposed) throw new PromptsieveError("disposed", "this guard has been disposed");
  }

  /** Every call into the module goes through here. A restarted module gets the engine anew. */
  function call<T>(action: (engine: Engine) => T): T {
    checkOpen();
    try {
      const { engines, glue } = runtime.current();
      let engine = engines.get(recipe);
      if (engine === undefined) {
        engine = recipe.make(glue);
        engines.set(recipe, engine);
      }
      return action(engine);
    } catch (thrown) {
      throw runtime.failure(thrown);
    }
  }

  /** Length is checked before the copy into the module, whose memory never shrinks again. */
  function checkText(text: unknown, key: string): void {
    if (typeof text !== "string") throw invalid("invalid_input", key, "a string", text);
    if (text.length > maxInputLength) {
      const limit = `performance.maxInputLength is ${maxInputLength}`;
      const message = `${key} is ${text.length} UTF-16 units long, and ${limit}`;
      throw new PromptsieveError("input_too_long", message);
    }
  }

  function judge(text: string, contextJson: string): Verdict {
    return JSON.parse(call((engine) => engine.detect(text, contextJson)));
  }

  function dispose(): void {
    if (disposed) return;
    disposed = true;
    try {
      runtime.release(recipe);
    } catch (thrown) {
      throw runtime.failure(thrown);
    }
  }

  maxInputLength = call((engine) => engine.maxInputLength());

  const guard: Omit<Guard, typeof Symbol.dispose> = {
    detectSync(text, context) {
      checkOpen();
      checkText(text, "text");
      return judge(text, encodeContext(context));
    },

    async detect(text, context) {
      checkOpen();
      checkText(text, "text");
      const contextJson = encodeContext(context);
      const starting = runtime.ready();
      if (starting) await starting;
      checkSignal(context);
      return judge(text, contextJson);
    },

    async detectBatch(texts, context) {
      checkOpen();
      if (!Array.isArray(texts)) throw invalid("invalid_input", "texts", "an array", texts);
      // A copy, because the caller's array may change during a pause.
      const batch = Array.from(texts);
      for (const [i, text] of batch.entries()) checkText(text, `texts[${i}]`);
      const contextJson = encodeContext(context);
      checkSignal(context);

      const verdicts = [];
      const pacer = new Pacer();
      for (const text of batch) {
        if (pacer.due()) await pacer.pause();
        const starting = runtime.ready();
        if (starting) await starting;
        checkSignal(context);
        verdicts.push(judge(text, contextJson));
      }
      return verdicts;
    },

    addPattern(pattern) {
      const json = encodePattern(pattern);
      call((engine) => engine.addPattern(json));
      recipe.addPattern(json);
    },

    updateConfig(partial) {
      const json = encodeConfig(partial);
      maxInputLength = call((engine) => {
        engine.updateConfig(json);
        return engine.maxInputLength();
      });
      recipe.updateConfig(json);
    },

    getStats: () => JSON.parse(call((engine) => engine.stats())),
    clearCache: () => call((engine) => engine.clearCache()),
    warmUp: () => call((engine) => engine.warmUp()),
    dispose,
  };
  if (typeof Symbol.dispose === "symbol") Object.assign(guard, { [Symbol.dispose]: dispose });
  return guard as Guard;
}
