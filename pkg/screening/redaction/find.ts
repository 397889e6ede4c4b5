// Finds what to mask in one string of a body, for which its key is context.

import type { Masking, MaskSpan } from "../../internals.js";
import type { Leaf } from "./leaves.js";

/** A longer string is a text of its own, not the value of its key. */
const MAX_VALUE_LENGTH = 1024;
/** The formats' keys for words. "text" would otherwise make a phone number of any number. */
const WORDS = new Set<unknown>(["text", "content", "input", "prompt", "output", "delta"]);

/** `{ password: "..." }` is read as its JSON would be. */
export function spansIn(masking: Masking, { text, path, kind }: Leaf): MaskSpan[] {
  const { spans } = masking.find(text);
  const key = path.findLast((step) => typeof step === "string");
  if (kind === "key" || !key || WORDS.has(key) || text.length > MAX_VALUE_LENGTH) return spans;
  const lead = `${JSON.stringify(key.slice(-64))}: "`;
  const quoted = JSON.stringify(text).slice(1);
  const length = quoted.length - 1;
  const withKey = masking
    .find(lead + quoted)
    .spans.filter(({ end, isPattern }) => !isPattern && end > lead.length)
    .map((span) => ({
      ...span,
      start: Math.max(0, span.start - lead.length),
      end: Math.min(length, span.end - lead.length),
    }));
  if (length === text.length) return [...withKey, ...spans.filter(({ isPattern }) => isPattern)];
  // Escapes have moved the places, so only a finding of the whole value carries over.
  const whole = withKey.filter(({ start, end }) => start === 0 && end === length);
  return [...whole.map((span) => ({ ...span, end: text.length })), ...spans];
}
