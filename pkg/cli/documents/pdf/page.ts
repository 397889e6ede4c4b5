// Reads one page of a PDF.

import { columnsOf } from "./columns.js";
import { extrasOfPage } from "./extras.js";
import type { Page, Run } from "./messages.js";
import { drawnOn, dropActualText, enlargeSpecks } from "./objects.js";
import { pdfium } from "./pdfium.js";
import { Sight } from "./sight.js";
import { textOf, type Word, wordsOn } from "./words.js";

const FLATTENED = 1;
/** The share of a page without text that pictures must cover for it to be a scan. */
const SCAN_SHARE = 0.5;

/** A gap is hidden only between two hidden words, so that the visible ones stay apart. */
function runsOf(words: Word[]): Run[] {
  const runs: Run[] = [];
  const add = (text: string, hiding: Run["hiding"]) => {
    const last = runs.at(-1);
    if (last && last.hiding === hiding) last.text += text;
    else if (text !== "") runs.push({ text, hiding });
  };
  for (const [i, { text, gap, hiding }] of words.entries()) {
    add(text, hiding);
    add(gap, words[i + 1]?.hiding && hiding);
  }
  add("\n", undefined);
  return runs;
}

/** Old TeX files do not name their characters, but their raw codes are ASCII. */
function readsAsLatin(text: string): boolean {
  const letters = text.replace(/[^a-z]/g, "");
  const vowels = letters.replace(/[^aeiou]/g, "");
  return letters.length > text.length * 0.5 && vowels.length > letters.length * 0.28;
}

const squeezed = (text: string) => text.normalize("NFKC").replace(/\s/g, "");

function readDrawn(page: number): Omit<Page, "notes" | "files"> & { text: string } {
  const drawn = drawnOn(page);
  const sight = new Sight(page, drawn);
  const { specks, sizeless } = enlargeSpecks(drawn.texts);
  const found = wordsOn(page, sight, specks);
  const unmapped = found.flatMap(({ text, isUnmapped }) => (isUnmapped ? text : [])).join("");
  const unknownCharacters = readsAsLatin(unmapped) ? 0 : unmapped.length;

  const extracted = new Set(found.map(({ object }) => object));
  const text = textOf(found);
  const rereadings = columnsOf(found);
  const glyphs = dropActualText(drawn.texts) ? textOf(wordsOn(page)) : text;
  if (squeezed(glyphs) !== squeezed(text)) rereadings.push(glyphs);

  const area = pdfium.FPDF_GetPageWidthF(page) * pdfium.FPDF_GetPageHeightF(page);
  const isCovered = drawn.pictures.reduce((sum, one) => sum + one, 0) >= area * SCAN_SHARE;
  return {
    text,
    runs: runsOf(found),
    rereadings,
    pictures: drawn.pictures.length,
    hasDrawings: drawn.shapes > 0,
    looksScanned: found.length === 0 && isCovered && !sight.isColourful(),
    unknownCharacters,
    hasSizelessText: sizeless.some((object) => !extracted.has(object)),
  };
}

/** Gives nothing for a page that cannot be loaded. */
export function readPage(document: number, form: number, index: number): Page | undefined {
  let page = pdfium.FPDF_LoadPage(document, index);
  if (page === 0) return undefined;
  const { notes, files, drawsMore } = extrasOfPage(document, form, page);
  // What the annotations draw becomes part of the page, in memory only.
  if (drawsMore && pdfium.FPDFPage_Flatten(page, 0) === FLATTENED) {
    pdfium.FPDF_ClosePage(page);
    page = pdfium.FPDF_LoadPage(document, index);
    if (page === 0) return undefined;
  }
  const { text, ...drawn } = readDrawn(page);
  pdfium.FPDF_ClosePage(page);
  // A value that the page shows is not hidden, and has been read already.
  const shown = squeezed(text);
  return { ...drawn, files, notes: notes.filter((note) => !shown.includes(squeezed(note.text))) };
}
