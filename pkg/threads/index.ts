// A guard whose async methods run in worker threads. A guard on the calling thread validates the
// settings, serves the other methods and keeps the sessions, so that any thread can take any call.

import { createGuard } from "promptsieve";
import { createGuard as createLiteGuard } from "promptsieve/lite";
import { encodeContext, encodeMessages } from "../bridge/arguments.js";
import { aborted, invalid } from "../errors.js";
import { internalsOf, UNBLOCKING } from "../internals.js";
import { notify } from "../notify.js";
import { checkOptions } from "../options.js";
import { portable } from "../remote.js";
import type { Context, Guard, GuardConfig, Verdict } from "../types.js";
import { isPlainObject } from "../values.js";
import { Pool } from "./pool.js";
import type { Job } from "./protocol.js";

export interface ThreadOptions {
  /** How many threads: 1 by default. Each has its own copy of the model. */
  threads?: number | undefined;
  /** Uses the module of `promptsieve/lite`. */
  lite?: boolean | undefined;
}

const MAX_THREADS = 64;

/** `onAlert` is called on this thread. */
const forThreads = (config: GuardConfig) =>
  portable(isPlainObject(config) ? { ...config, onAlert: undefined } : config);

function checkText(text: unknown, key: string): string {
  if (typeof text === "string") return text;
  throw invalid("invalid_input", key, "a string", text);
}

function untilAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const abort = () => reject(aborted(signal));
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

/** Runs the tasks that share a key one after another, in the order of their calls. */
class Turns {
  readonly #last = new Map<string, Promise<unknown>>();

  take<T>(keys: string[], task: () => Promise<T>): Promise<T> {
    const earlier = keys.flatMap((key) => this.#last.get(key) ?? []);
    const result = earlier.length > 0 ? Promise.all(earlier).then(task) : task();
    const forget = () => {
      for (const key of keys) if (this.#last.get(key) === done) this.#last.delete(key);
    };
    const done = result.then(forget, forget);
    for (const key of keys) this.#last.set(key, done);
    return result;
  }
}

/**
 * Makes a guard whose `detect`, `detectBatch` and `detectMessages` leave the event loop free.
 *
 * @example
 * const guard = await createThreadedGuard({ preset: "balanced" }, { threads: 2 });
 */
export async function createThreadedGuard(
  config: GuardConfig = {},
  options: ThreadOptions = {},
): Promise<Guard> {
  const isCount = (n: unknown) => Number.isInteger(n) && Number(n) >= 1 && Number(n) <= MAX_THREADS;
  checkOptions(options, {
    threads: { is: `a whole number from 1 to ${MAX_THREADS}`, fits: isCount },
    lite: "boolean",
  });
  const { threads = 1, lite = false } = options;
  const sent = forThreads(config);
  const local = await (lite ? createLiteGuard : createGuard)(config);
  const pool = new Pool(threads, lite, sent, local.exportExamples);
  const turns = new Turns();
  let { onAlert } = config;

  async function ask<T>(method: Job["method"], input: Job["input"], given?: Context): Promise<T> {
    const context: Job["context"] = JSON.parse(encodeContext(given));
    const { sessionId, userId } = context;
    const signal = given?.signal;
    const keys = [sessionId && `session ${sessionId}`, userId && `user ${userId}`].flatMap(
      (key) => key || [],
    );
    const work = turns.take(keys, async () => {
      const state = keys.length > 0 ? local.exportState({ sessionId, userId }) : undefined;
      if (signal?.aborted) throw aborted(signal);
      const answer = await pool.run({ method, input, context, state }, signal);
      if (answer.state) {
        // An import only adds, and a reputation that is clean again has no entry.
        local.forget({ sessionId, userId });
        local.importState(answer.state);
      }
      for (const verdict of [answer.result].flat() as Verdict[]) {
        if (verdict.decision === "allow") continue;
        notify(() => onAlert?.(structuredClone(verdict), { ...given }));
      }
      return answer.result as T;
    });
    return untilAborted(work, signal);
  }

  function dispose(): void {
    pool.stop();
    local.dispose();
  }

  const guard: Guard = {
    ...local,
    detect: async (text, context) => ask("detect", checkText(text, "text"), context),
    async detectBatch(texts, context) {
      if (!Array.isArray(texts)) throw invalid("invalid_input", "texts", "an array", texts);
      const batch = Array.from(texts, (text, i) => checkText(text, `texts[${i}]`));
      return ask("detectBatch", batch, context);
    },
    // The thread checks their length.
    detectMessages: async (messages, context) =>
      ask("detectMessages", encodeMessages(messages, Infinity), context),
    updateConfig(partial) {
      const argument = forThreads(partial);
      local.updateConfig(partial);
      if (partial.onAlert !== undefined) onAlert = partial.onAlert;
      pool.updateConfig(argument, internalsOf(local).settings());
    },
    addPattern(pattern) {
      local.addPattern(pattern);
      pool.change({ method: "addPattern", argument: structuredClone(pattern) });
    },
    addExample(example) {
      const id = local.addExample(example);
      for (const argument of local.exportExamples([id]))
        pool.change({ method: "addExample", argument });
      return id;
    },
    removeExample(id) {
      const wasThere = local.removeExample(id);
      pool.change({ method: "removeExample", argument: id });
      return wasThere;
    },
    forget(ids) {
      local.forget(ids);
      // Each thread still has the copy that came with its last job for these ids.
      pool.change({ method: "forget", argument: JSON.parse(encodeContext(ids)) });
    },
    clearCache() {
      local.clearCache();
      pool.change({ method: "clearCache" });
    },
    warmUp() {
      local.warmUp();
      pool.change({ method: "warmUp" });
    },
    getStats: () => pool.stats(local.getStats()),
    dispose,
  };
  if (typeof Symbol.dispose === "symbol") guard[Symbol.dispose] = dispose;

  for (const method of ["sanitize", "redact"] as const) {
    const inThread = async (text: string) => {
      const job = { method, input: checkText(text, "text"), context: {}, state: undefined };
      return (await pool.run(job, undefined)).result;
    };
    Object.defineProperty(guard[method], UNBLOCKING, { value: inThread });
  }

  await pool.ready().catch((error) => {
    dispose();
    throw error;
  });
  return guard;
}
