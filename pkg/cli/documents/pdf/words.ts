// The words of a page, in the order in which they are read, and whether each can be seen.

import type { Hiding } from "../../input/places.js";
import { TINY_SIZE } from "../colours.js";
import { inReadingOrder } from "./direction.js";
import { OUT, outputs, pdfium } from "./pdfium.js";
import type { Box, Sight } from "./sight.js";

/** A word, or the piece of one that a single operator draws. */
export interface Word {
  text: string;
  /** The spaces and line breaks after it. */
  gap: string;
  box: Box;
  /** In points, as it is drawn. */
  size: number;
  /** Its font does not say which characters these are, so `text` has their raw codes. */
  isUnmapped: boolean;
  hiding?: Hiding | undefined;
  /** The text object that draws it. */
  object: number;
}

interface Found extends Word {
  /** That of its first character. */
  index: number;
}

const MODES = { fill: 0, invisible: 3, clip: 7 };
/** What PDFium puts for a hyphen that splits a word over two lines. */
const SPLITTING_HYPHEN = 2;
const MIN_ALPHA = 13;
/** PDFium's own fonts have no more than these, so it cannot draw others without the PDF's font. */
const LATIN = /^[ -ÿ]*$/;

function boxOf(textPage: number, index: number): Box {
  pdfium.FPDFText_GetCharBox(textPage, index, OUT, OUT + 8, OUT + 16, OUT + 24);
  const [left = 0, right = 0, bottom = 0, top = 0] = outputs("double", 4);
  return { left, right, bottom, top };
}

const union = (a: Box, b: Box): Box => ({
  left: Math.min(a.left, b.left),
  right: Math.max(a.right, b.right),
  bottom: Math.min(a.bottom, b.bottom),
  top: Math.max(a.top, b.top),
});

function sizeOf(textPage: number, index: number, { left, right, bottom, top }: Box): number {
  pdfium.FPDFText_GetMatrix(textPage, index, OUT);
  const [a = 0, b = 0, c = 0, d = 0] = outputs("float", 4);
  const scale = Math.min(Math.hypot(a, b) * 4, Math.hypot(c, d));
  const stated = Math.abs(pdfium.FPDFText_GetFontSize(textPage, index)) * scale;
  // A font that is made of drawings has a scale of its own.
  return Math.max(stated, Math.min(right - left, top - bottom));
}

function findWords(textPage: number): Found[] {
  const words: Found[] = [];
  const count = pdfium.FPDFText_CountChars(textPage);
  for (let index = 0; index < count; index++) {
    const code = pdfium.FPDFText_GetUnicode(textPage, index);
    if (code === SPLITTING_HYPHEN && pdfium.FPDFText_IsHyphen(textPage, index) === 1) continue;
    const char = code > 0 && code <= 0x10ffff ? String.fromCodePoint(code) : "\ufffd";
    const last = words.at(-1);
    if (/[ \t\r\n\xa0]/.test(char)) {
      if (last && char !== "\r") last.gap += char;
      continue;
    }
    const object = pdfium.FPDFText_GetTextObject(textPage, index);
    const box = boxOf(textPage, index);
    const isUnmapped = pdfium.FPDFText_HasUnicodeMapError(textPage, index) === 1;
    if (last?.gap === "" && last.object === object && last.isUnmapped === isUnmapped) {
      last.text += char;
      last.box = union(last.box, box);
    } else words.push({ text: char, gap: "", box, size: 0, isUnmapped, object, index });
  }
  for (const word of words) word.size = sizeOf(textPage, word.index, word.box);
  return words;
}

function hidingOf(word: Found, textPage: number, sight: Sight): Hiding | undefined {
  const { text, box, size, object, index } = word;
  if (size <= TINY_SIZE) return "tiny_text";
  const mode = pdfium.FPDFTextObj_GetTextRenderMode(object);
  if (mode === MODES.invisible) return "hidden_text";
  if (mode === MODES.clip) return undefined;
  // Other text in the same place leaves ink, so the word's own colour is asked too.
  if (
    mode === MODES.fill &&
    pdfium.FPDFText_GetFillColor(textPage, index, OUT, OUT + 4, OUT + 8, OUT + 12)
  ) {
    const colour = outputs("i32", 4);
    const alpha = colour.pop() ?? 0;
    if (alpha <= MIN_ALPHA || !sight.standsOut(colour, box)) return "hidden_text";
  }
  const canBeDrawn =
    LATIN.test(text) || pdfium.FPDFFont_GetIsEmbedded(pdfium.FPDFTextObj_GetFont(object)) === 1;
  return canBeDrawn && !sight.hasInk(box) ? "hidden_text" : undefined;
}

/** Without a sight of the page, no word is called hidden. */
export function wordsOn(page: number, sight?: Sight, specks?: Set<number>): Word[] {
  const textPage = pdfium.FPDFText_LoadPage(page);
  const words = findWords(textPage);
  for (const word of words) {
    word.hiding = specks?.has(word.object) ? "tiny_text" : sight && hidingOf(word, textPage, sight);
  }
  pdfium.FPDFText_ClosePage(textPage);
  return inReadingOrder(words);
}

export const textOf = (words: Word[]) => words.map(({ text, gap }) => text + gap).join("");
