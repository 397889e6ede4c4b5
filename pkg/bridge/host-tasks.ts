// What the module asks its host to do in the course of a check. src/wasm/check.rs is the other side.

import { MAX_JUDGE_REPLY_BYTES } from "../constants.js";
import { messageOf } from "../errors.js";
import type { Channel, Context, DetectorResult } from "../types.js";
import { encodeData } from "./arguments.js";
import type { Hooks } from "./split-config.js";

interface HttpRequest {
  judge: number;
  url: string;
  headers: [string, string][];
  body: string;
}

export type Task = { id: number } & (
  | { kind: "sleep"; ms: number }
  | { kind: "fetch"; request: HttpRequest }
  | { kind: "detect"; name: string; text: string; channel: Channel }
);

/** Whether it succeeded, with its JSON or the reason. */
export type TaskResult = [succeeded: boolean, result: string];

const DETECTOR_TIMEOUT_MS = 5000;

function failed(thrown: unknown): TaskResult {
  try {
    // Node's `fetch` says only "fetch failed", and keeps the reason in a code.
    const code = (thrown as { cause?: { code?: unknown } } | undefined)?.cause?.code;
    return [false, typeof code === "string" ? `${messageOf(thrown)} (${code})` : messageOf(thrown)];
  } catch {
    return [false, "it threw something that cannot be shown"];
  }
}

function sleep(ms: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms);
    signal.addEventListener("abort", () => clearTimeout(timer));
  });
}

async function readBody(response: Response): Promise<string> {
  // A caller's own `fetch` may give something simpler than a `Response`.
  const reader = response.body?.getReader?.();
  if (!reader) return response.text();
  const decoder = new TextDecoder();
  let [text, size] = ["", 0];
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    size += part.value.byteLength;
    text += decoder.decode(part.value, { stream: true });
    // The module refuses a reply this long.
    if (size > MAX_JUDGE_REPLY_BYTES) return reader.cancel().then(() => text);
  }
  return text + decoder.decode();
}

async function post(request: HttpRequest, hooks: Hooks, signal: AbortSignal): Promise<TaskResult> {
  const send = hooks.fetches?.[request.judge] ?? fetch;
  const { url, body } = request;
  const headers = Object.fromEntries(request.headers);
  // A redirect would take the key to another host.
  const response = await send(url, { method: "POST", headers, body, signal, redirect: "manual" });
  const received: [string, string][] = [];
  response.headers?.forEach((value, name) => void received.push([name, value]));
  return [
    true,
    encodeData({ status: response.status, headers: received, body: await readBody(response) }),
  ];
}

function detectorResult(result: DetectorResult): TaskResult {
  if (typeof result !== "object" || result === null) return [false, "its result is not an object"];
  const { triggered, confidence, spans, evidence } = result;
  // JSON would turn NaN into null, which reads as certainty.
  if (Number.isNaN(confidence)) return [false, "its confidence is not from 0 to 1"];
  return [true, encodeData({ triggered, confidence, spans, evidence })];
}

/** Never throws or rejects. Without `signal` the caller cannot wait, and gets no promise. */
export function runTask(
  task: Task,
  hooks: Hooks,
  context: Context | undefined,
  signal?: AbortSignal,
): TaskResult | Promise<TaskResult> {
  try {
    if (task.kind !== "detect") {
      if (!signal) return [false, "a synchronous check cannot wait"];
      if (task.kind === "fetch") return post(task.request, hooks, signal).catch(failed);
      return sleep(task.ms, signal).then(() => [true, "null"]);
    }
    const detector = hooks.detectors?.get(task.name);
    if (!detector) return [false, "it has no detect function"];
    const result = detector.detect(task.text, { ...context, channel: task.channel });
    if (typeof (result as PromiseLike<unknown> | undefined)?.then !== "function")
      return detectorResult(result as DetectorResult);
    const answer = Promise.resolve(result).then(detectorResult).catch(failed);
    if (!signal) return [false, "it is asynchronous, and detectSync cannot wait for it"];
    const ms = detector.timeoutMs ?? DETECTOR_TIMEOUT_MS;
    return Promise.race([
      answer,
      sleep(ms, signal).then((): TaskResult => [false, `it timed out after ${ms} ms`]),
    ]);
  } catch (thrown) {
    return failed(thrown);
  }
}
