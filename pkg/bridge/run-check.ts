// Drives a check to its verdict, doing the tasks that it asks for.

import { aborted } from "../errors.js";
import type { Context, Verdict } from "../types.js";
import type { Check } from "./exports.js";
import { runTask, type Settled, type Task } from "./host-tasks.js";
import type { Hooks } from "./split-config.js";
import type { Handle } from "./wasm-module.js";

type Step = { verdict: Verdict } | { verdict?: undefined; start: Task[]; cancel: number[] };

const poll = (handle: Handle<Check>): Step => JSON.parse(handle.use((check) => check.poll()));

export function runCheckSync(
  handle: Handle<Check>,
  hooks: Hooks,
  context: Context | undefined,
): Verdict {
  try {
    for (;;) {
      const step = poll(handle);
      if (step.verdict) return step.verdict;
      for (const task of step.start) {
        const settled = runTask(task, hooks, context) as Settled;
        handle.use((check) => check.settle(task.id, ...settled));
      }
    }
  } finally {
    handle.free();
  }
}

export async function runCheck(
  handle: Handle<Check>,
  hooks: Hooks,
  context: Context | undefined,
): Promise<Verdict> {
  const running = new Map<number, AbortController>();
  const done: [number, Settled][] = [];
  let wake = () => {};
  const onAbort = () => wake();
  const signal = context?.signal;
  signal?.addEventListener("abort", onAbort);
  try {
    for (;;) {
      const step = poll(handle);
      if (step.verdict) return step.verdict;
      for (const task of step.start.filter(({ id }) => !step.cancel.includes(id))) {
        const controller = new AbortController();
        running.set(task.id, controller);
        Promise.resolve(runTask(task, hooks, context, controller.signal)).then((settled) => {
          done.push([task.id, settled]);
          wake();
        });
      }
      for (const id of step.cancel) {
        running.get(id)?.abort();
        running.delete(id);
      }
      if (done.length === 0 && !signal?.aborted) {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
      if (signal?.aborted) throw aborted(signal);
      for (const [id, settled] of done.splice(0)) {
        if (running.has(id)) handle.use((check) => check.settle(id, ...settled));
      }
    }
  } finally {
    signal?.removeEventListener("abort", onAbort);
    for (const controller of running.values()) controller.abort();
    handle.free();
  }
}
