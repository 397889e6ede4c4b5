// Runs in the Web Worker: loads a module, and then answers the page's questions.

import type { createGuard } from "promptsieve";
import { messageOf } from "../shared/format.js";
import { answerer } from "./answers.js";
import type { Question, Report, Variant } from "./protocol.js";

const report = (message: Report) => postMessage(message);

/** The build fills this in: the paths of each module's parts, in order. */
declare const MODULE_PARTS: Record<Variant, string[]>;

async function bodyOf(path: string): Promise<ReadableStream<Uint8Array>> {
  const response = await fetch(path);
  if (!response.ok || !response.body) throw new Error(`${path} answered ${response.status}`);
  return response.body;
}

/** Joins the parts, counts their bytes after they are decompressed, and lets them compile as they arrive. */
async function download(paths: string[]): Promise<Response> {
  const parts = await Promise.all(paths.map(bodyOf));
  let bytes = 0;
  const counter = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, controller) {
      bytes += chunk.length;
      report({ stage: "downloading", bytes });
      controller.enqueue(chunk);
    },
    flush: () => report({ stage: "starting" }),
  });
  const join = async () => {
    for (const part of parts) await part.pipeTo(counter.writable, { preventClose: true });
    await counter.writable.close();
  };
  // A failure aborts the joined stream too, and whoever reads that reports it.
  join().catch(() => {});
  const headers = { "content-type": "application/wasm" };
  return new Response(counter.readable, { headers });
}

async function start(variant: Variant, create: typeof createGuard): Promise<void> {
  const wasm = await download(MODULE_PARTS[variant]);
  // A cached verdict would not show how long each layer takes.
  const guard = await create({ performance: { cacheEnabled: false } }, { wasm });
  const answer = answerer(guard);
  addEventListener("message", async ({ data }: MessageEvent<Question>) => {
    report(await answer(data).catch((error) => ({ error: messageOf(error), code: error.code })));
  });
  guard.warmUp();
}

export function serve(variant: Variant, create: typeof createGuard): void {
  start(variant, create).then(
    () => report({ stage: "ready" }),
    // The cause leaves out the library's advice to programmers.
    (error) => report({ stage: "failed", reason: messageOf(error.cause ?? error) }),
  );
}
