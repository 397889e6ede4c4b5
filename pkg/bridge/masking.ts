// The module's part in masking. src/wasm/redact.rs is the other side.

import type { Maskable, MaskingStream } from "../internals.js";
import type { Signal } from "../types.js";
import type { Masker } from "./exports.js";
import type { Handle } from "./wasm-module.js";

export function readMaskable(json: string): Maskable {
  const { signals, labels }: { signals: Signal[]; labels: string[] } = JSON.parse(json);
  const spans = signals.flatMap(({ id, category, matchSpan }, index) => {
    const label = labels[index] as string;
    const isSecret = category === "secret" || label === "SECRET";
    return matchSpan
      ? { ...matchSpan, label, isSecret, isPattern: !/^(PII|SECRET)-/.test(id) }
      : [];
  });
  return { signals, spans };
}

/** The first half of a surrogate pair would be mangled on its way into the module, so it waits. */
export function splitOffHalf(text: string): [whole: string, half: string] {
  return /[\ud800-\udbff]$/.test(text) ? [text.slice(0, -1), text.slice(-1)] : [text, ""];
}

export function maskingStream(handle: Handle<Masker>): MaskingStream {
  let half = "";
  return (piece, isLast) => {
    let whole = half + piece;
    if (!isLast) [whole, half] = splitOffHalf(whole);
    const masked = handle.use((masker) => masker.push(whole, isLast));
    if (isLast) handle.free();
    return masked;
  };
}
