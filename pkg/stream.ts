// A reply, scanned as it passes.

import type { Stream } from "./bridge/exports.js";
import { splitOffHalf } from "./bridge/masking.js";
import type { Handle } from "./bridge/wasm-module.js";
import { invalid, PromptsieveError } from "./errors.js";
import type { Verdict } from "./types.js";

function stopped(verdict: Verdict): PromptsieveError {
  return new PromptsieveError("blocked", verdict.explanation, { verdict });
}

/** `judge` gives the verdict on the whole reply. `alert` hears of one that stopped it earlier. */
export function replyStream(
  handle: Handle<Stream>,
  judge: (text: string) => Promise<Verdict>,
  alert: (verdict: Verdict) => void,
): TransformStream<string, string> {
  let whole = "";
  let half = "";

  function push(piece?: string): string {
    try {
      const release = handle.use((stream) => stream.push(piece));
      if ("text" in release) return release.text;
      const verdict: Verdict = JSON.parse(release.verdict);
      alert(verdict);
      throw stopped(verdict);
    } catch (error) {
      handle.free();
      throw error;
    }
  }

  return new TransformStream({
    transform(chunk, controller) {
      if (typeof chunk !== "string") {
        handle.free();
        throw invalid("invalid_input", "a chunk", "a string", chunk);
      }
      whole += chunk;
      const [piece, rest] = splitOffHalf(half + chunk);
      half = rest;
      const text = push(piece);
      if (text) controller.enqueue(text);
    },
    async flush(controller) {
      const rest = push(half) + push();
      handle.free();
      const verdict = await judge(whole);
      if (verdict.blocked) throw stopped(verdict);
      if (rest) controller.enqueue(rest);
    },
  });
}
