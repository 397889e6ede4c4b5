// Judges text that a reader of a mail, a PDF or a docx would not see. The module knows hidden text
// from HTML, so it is given such text inside a hidden element.

import type { Signal, Verdict } from "promptsieve";
import { type Field, landmarkAt } from "../input/fields.js";
import type { Detect } from "./judge.js";

const OPENING = "<span hidden>";
/**
 * The element is opened again and again: the module forgets open elements between chunks, which
 * overlap by 1,024 characters, and the text itself may close one.
 */
const PIECE = /.{0,800}?<\/span\b[^<>]{0,80}>|.{1,800}(?:\s|$)|.{1,800}/gisu;
const AS_HTML = { via: "hidden_by_css", phrase: "hidden from view by CSS" };

export async function detectHidden(text: string, field: Field, detect: Detect): Promise<Verdict> {
  const pieces = text.match(PIECE) ?? [];
  const verdict = await detect(pieces.map((piece) => OPENING + piece).join(""));

  function offsetInText(marked: number): number {
    let [left, offset] = [marked, 0];
    for (const { length } of pieces) {
      left -= OPENING.length;
      if (left <= length) return offset + Math.max(left, 0);
      left -= length;
      offset += length;
    }
    return offset;
  }

  function restore(signal: Signal): Signal {
    if (!signal.matchSpan) return signal;
    const [start, end] = [offsetInText(signal.matchSpan.start), offsetInText(signal.matchSpan.end)];
    const hiding = landmarkAt(field, start)?.hiding ?? "hidden_text";
    const others = (signal.via ?? []).filter((via) => via !== AS_HTML.via);
    return { ...signal, matchSpan: { start, end }, via: [hiding, ...others] };
  }

  const explanation = verdict.explanation.replaceAll(AS_HTML.phrase, "hidden from a reader");
  return { ...verdict, explanation, signals: verdict.signals.map(restore) };
}
