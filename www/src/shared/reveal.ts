// Shows what a model reads and a person cannot see. A direction mark is replaced by its name, so
// it cannot reorder the text around it either.

import { el } from "./dom.js";

/** Tag characters and variation selectors, each of which can stand for a byte. */
const CARRIER = String.raw`[\u{e0000}-\u{e007f}\ufe00-\ufe0f\u{e0100}-\u{e01ef}]`;
export const UNSEEN = String.raw`[\p{Default_Ignorable_Code_Point}\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}\u2800]`;
/** Line breaks, tabs, and the selector and the joiner that emoji are made with. */
const ORDINARY = [
  String.raw`\r?\n|\t`,
  String.raw`(?<=[\p{Extended_Pictographic}\p{Emoji_Modifier}])\ufe0f?\u200d(?=\p{Extended_Pictographic})`,
  String.raw`(?<=\p{Emoji})\ufe0f(?!${CARRIER})`,
].join("|");
const HIDDEN = new RegExp(
  String.raw`${ORDINARY}|(?<carriers>${CARRIER}+)|(?<char>${UNSEEN})\k<char>*`,
  "gu",
);

const NAMES: Record<string, string> = {
  "\u00ad": "SHY",
  "\u200b": "ZWSP",
  "\u200c": "ZWNJ",
  "\u200d": "ZWJ",
  "\u200e": "LRM",
  "\u200f": "RLM",
  "\u202a": "LRE",
  "\u202b": "RLE",
  "\u202c": "PDF",
  "\u202d": "LRO",
  "\u202e": "RLO",
  "\u2060": "WJ",
  "\u2066": "LRI",
  "\u2067": "RLI",
  "\u2068": "FSI",
  "\u2069": "PDI",
  "\ufeff": "BOM",
};

const codeOf = (char: string) => char.codePointAt(0) ?? 0;
const numberOf = (char: string) => `U+${codeOf(char).toString(16).toUpperCase().padStart(4, "0")}`;

function byteOf(carrier: string): number {
  const code = codeOf(carrier);
  if (code >= 0xe0100) return code - 0xe0100 + 16;
  return code - (code >= 0xe0000 ? 0xe0000 : 0xfe00);
}

function named(char: string, times: number): HTMLElement {
  const name = `${NAMES[char] ?? numberOf(char)}${times > 1 ? ` ×${times}` : ""}`;
  return el("span", { class: "unseen", title: `Invisible character ${numberOf(char)}` }, name);
}

function spelled(carriers: string): HTMLElement {
  const message = new TextDecoder().decode(Uint8Array.from(carriers, byteOf));
  const title = "Spelled in invisible characters";
  // The message may hide things of its own.
  return el("span", { class: "smuggled", title }, el("span", "unseen", "hidden"), reveal(message));
}

export function reveal(text: string): DocumentFragment {
  const shown = new DocumentFragment();
  let from = 0;
  for (const { 0: run, index, groups } of text.matchAll(HIDDEN)) {
    const { carriers, char } = groups ?? {};
    const hidden = carriers ? spelled(carriers) : char && named(char, run.length / char.length);
    if (!hidden) continue;
    shown.append(text.slice(from, index), hidden);
    from = index + run.length;
  }
  shown.append(text.slice(from));
  return shown;
}
