// Where masks go in a text. A text that is JSON, as a tool's arguments are, must still be JSON afterwards.

import type { MaskSpan } from "../internals.js";
import { JsonScanner } from "../json-scanner.js";

export interface Place extends MaskSpan {
  /** What stands there, without JSON's escapes. */
  value: string;
  /** It is a number in JSON, so its mask needs quotes. */
  isBare: boolean;
}

interface Token {
  start: number;
  end: number;
  isBare: boolean;
}

/** A mask starts with a bracket too, so a list counts only by what it holds. */
export const startsAsJson = (text: string) => /^\s*(\[\s*)*(\{\s*"|\[\s*")/.test(text);

/** Whether more text could still make `startsAsJson` true. */
export const mayStartAsJson = (text: string) => /^[\s[]*(\{\s*)?$/.test(text);

/** The insides of its strings, and its literals. Undefined for a text that is not JSON or JSON Lines. */
export function jsonTokens(text: string): Token[] | undefined {
  if (!startsAsJson(text)) return undefined;
  const scanner = new JsonScanner();
  const tokens: Token[] = [];
  scanner.feed(text);
  try {
    for (let token = scanner.next(); token; token = scanner.next()) {
      const { start, end } = scanner;
      if (token === "literal") tokens.push({ start, end, isBare: true });
      if (token !== "key" && token !== "string") continue;
      scanner.decoded();
      tokens.push({ start: start + 1, end: end - 1, isBare: false });
    }
  } catch {
    return undefined;
  }
  return tokens;
}

export const escapedForJson = (value: string) => JSON.stringify(value).slice(1, -1);

/** Spans that overlap become one, with the label of the first. */
function merged<Span extends MaskSpan>(spans: Span[]): Span[] {
  const kept: Span[] = [];
  for (const span of [...spans].sort((a, b) => a.start - b.start || b.end - a.end)) {
    const last = kept.at(-1);
    if (!last || last.end <= span.start) {
      kept.push({ ...span });
    } else {
      last.end = Math.max(last.end, span.end);
      last.isSecret ||= span.isSecret;
    }
  }
  return kept;
}

/** Each span, cut to the tokens that it touches, and widened to whole escapes and whole numbers. */
function withinTokens(text: string, spans: MaskSpan[], tokens: Token[]) {
  const isInEscape = new Uint8Array(text.length + 1);
  for (const { index, 0: found } of text.matchAll(/\\(?:u[\da-fA-F]{4}|.)/g)) {
    isInEscape.fill(1, index + 1, index + found.length);
  }
  const parts: (MaskSpan & Token)[] = [];
  let first = 0;
  for (const span of spans) {
    while ((tokens[first]?.end ?? Infinity) <= span.start) first++;
    for (let at = first; (tokens[at]?.start ?? Infinity) < span.end; at++) {
      const token = tokens[at] as Token;
      let [start, end] = [Math.max(span.start, token.start), Math.min(span.end, token.end)];
      while (isInEscape[start]) start--;
      while (isInEscape[end]) end++;
      if (start < end) parts.push({ ...span, ...token, ...(token.isBare ? {} : { start, end }) });
    }
  }
  return merged(parts);
}

/** In the order of the text, and without overlaps. */
export function placesOf(text: string, spans: MaskSpan[]): Place[] {
  if (spans.length === 0) return [];
  const tokens = jsonTokens(text);
  const raw = ({ start, end }: MaskSpan) => text.slice(start, end);
  if (!tokens) return merged(spans).map((span) => ({ ...span, value: raw(span), isBare: false }));
  return withinTokens(text, merged(spans), tokens).map((span) => ({
    ...span,
    value: JSON.parse(`"${raw(span)}"`),
  }));
}

export function withMasks(text: string, places: Place[], maskOf: (place: Place) => string): string {
  let [masked, copied] = ["", 0];
  for (const place of places) {
    const mask = maskOf(place);
    masked += text.slice(copied, place.start) + (place.isBare ? `"${mask}"` : mask);
    copied = place.end;
  }
  return masked + text.slice(copied);
}

export const plainMask = ({ label }: MaskSpan) => `[${label}]`;
