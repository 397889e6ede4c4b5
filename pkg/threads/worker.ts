// The code that runs in each thread.

import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { createGuard } from "promptsieve";
import { createGuard as createLiteGuard } from "promptsieve/lite";
import { errorToData } from "../errors.js";
import type { Guard } from "../types.js";
import { type Answer, type Job, type Order, type Reply, type Setup, START_ID } from "./protocol.js";

const port = parentPort as MessagePort;
const reply = (message: Reply) => port.postMessage(message);
const running = new Map<number, AbortController>();

async function run(guard: Guard, job: Job, signal: AbortSignal): Promise<Answer> {
  const { method, input, context, state } = job;
  const { sessionId, userId } = context;
  if (state) {
    // What this thread last knew may since have been cleared in another.
    guard.forget({ sessionId, userId });
    guard.importState(state);
  }
  const argument = method === "detectMessages" ? JSON.parse(input as string) : input;
  const result =
    method === "sanitize" || method === "redact"
      ? guard[method](argument)
      : await guard[method](argument, { ...context, signal });
  return { result, state: state && guard.exportState({ sessionId, userId }) };
}

async function obey(guard: Guard, order: Order): Promise<void> {
  if (order.kind === "abort") return running.get(order.id)?.abort();
  // A change that fails here ends the thread, which must not go on with other settings.
  if (order.kind === "change") return void guard[order.method](order.argument as never);
  const { id, job, abortFlag } = order;
  const controller = new AbortController();
  if (Atomics.load(abortFlag, 0)) controller.abort();
  running.set(id, controller);
  const outcome = await run(guard, job, controller.signal).then(
    (answer) => ({ answer }),
    (error) => ({ error: errorToData(error) }),
  );
  running.delete(id);
  reply({ id, stats: guard.getStats(), ...outcome });
}

try {
  const { lite, config, patterns } = workerData as Setup;
  const { disabledRules, ...others } = config;
  const guard = await (lite ? createLiteGuard : createGuard)(others);
  for (const pattern of patterns.values()) guard.addPattern(pattern);
  // Last, since it may name an added pattern.
  if (disabledRules) guard.updateConfig({ disabledRules });
  port.on("message", (order: Order) => obey(guard, order));
  reply({ id: START_ID, answer: { result: undefined, state: undefined } });
} catch (error) {
  reply({ id: START_ID, error: errorToData(error) });
}
