// Drives a check to its verdict, doing the tasks that it asks for.

import { aborted } from "../errors.js";
import type { Context, Verdict } from "../types.js";
import { pauseHolding } from "./admission.js";
import type { Check } from "./exports.js";
import { runTask, type Task, type TaskResult } from "./host-tasks.js";
import { plainResult } from "./results.js";
import type { Hooks } from "./split-config.js";
import type { Handle } from "./wasm-module.js";

/** The verdict is JSON. */
type Step =
  | { verdict: string }
  | { verdict?: undefined; orders: { start: Task[]; cancel: number[] }; paused: boolean };

export interface Reading {
  /** Of the text that the check holds in the module. */
  length: number;
  /** Called when the local layers are done, and the check waits for a judge or a detector. */
  onWait?: (() => void) | undefined;
}

const poll = (handle: Handle<Check>): Step => plainResult(handle.use((check) => check.poll()));

/** A task that cannot be done at once fails, and the verdict says so. */
export function runCheckSync(
  handle: Handle<Check>,
  hooks: Hooks,
  context: Context | undefined,
): Verdict {
  try {
    for (;;) {
      const step = poll(handle);
      if (step.verdict !== undefined) return JSON.parse(step.verdict);
      for (const task of step.orders.start) {
        const result = runTask(task, hooks, context) as TaskResult;
        handle.use((check) => check.settle(task.id, ...result));
      }
    }
  } finally {
    handle.free();
  }
}

export async function runCheck<Result = Verdict>(
  handle: Handle<Check>,
  hooks: Hooks,
  context: Context | undefined,
  { length, onWait }: Reading,
): Promise<Result> {
  const running = new Map<number, AbortController>();
  const done: [number, TaskResult][] = [];
  let wake = () => {};
  const onAbort = () => wake();
  const signal = context?.signal;
  signal?.addEventListener("abort", onAbort);
  try {
    for (;;) {
      const step = poll(handle);
      if (step.verdict !== undefined) return JSON.parse(step.verdict);
      const { start, cancel } = step.orders;
      for (const task of start.filter(({ id }) => !cancel.includes(id))) {
        const controller = new AbortController();
        running.set(task.id, controller);
        Promise.resolve(runTask(task, hooks, context, controller.signal)).then((result) => {
          done.push([task.id, result]);
          wake();
        });
      }
      for (const id of cancel) {
        running.get(id)?.abort();
        running.delete(id);
      }
      if (step.paused) await pauseHolding(length);
      else if (done.length === 0 && !signal?.aborted) {
        onWait?.();
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
      if (signal?.aborted) throw aborted(signal);
      for (const [id, result] of done.splice(0)) {
        if (running.has(id)) handle.use((check) => check.settle(id, ...result));
      }
    }
  } finally {
    signal?.removeEventListener("abort", onAbort);
    for (const controller of running.values()) controller.abort();
    handle.free();
  }
}
