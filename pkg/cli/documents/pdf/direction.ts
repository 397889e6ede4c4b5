// PDFium orders all the words of a line in one direction. In a line that mixes Arabic or Hebrew
// with other scripts, it so gives the words of one of them backwards.

import type { Word } from "./words.js";

const RIGHT_TO_LEFT = /[\p{sc=Arabic}\p{sc=Hebrew}\p{sc=Syriac}\p{sc=Thaana}\p{sc=Nko}]/u;

/** Cuts a list after each item that ends a group. */
function cutAfter<T>(items: T[], ends: (item: T, next: T) => boolean): T[][] {
  const groups: T[][] = [[]];
  for (const [i, item] of items.entries()) {
    groups.at(-1)?.push(item);
    const next = items[i + 1];
    if (next && ends(item, next)) groups.push([]);
  }
  return groups;
}

function orderLine(line: Word[]): Word[] {
  const [first, last] = [line[0], line.at(-1)];
  if (!first || !last || !line.some(({ text }) => RIGHT_TO_LEFT.test(text))) return line;
  const isLevel = Math.abs(first.box.bottom - last.box.bottom) < first.size;
  if (!isLevel) return line;

  // Numbers and punctuation go with the word before them.
  let step = -1;
  const wholeWords = cutAfter(line, ({ gap }) => gap !== "").map((pieces) => {
    const text = pieces.map(({ text }) => text).join("");
    if (/\p{L}/u.test(text)) step = RIGHT_TO_LEFT.test(text) ? -1 : 1;
    return { pieces, step, left: pieces[0]?.box.left ?? 0 };
  });
  const ordered = cutAfter(wholeWords, (word, next) => word.step !== next.step).flatMap((run) =>
    run.toSorted((a, b) => (a.left - b.left) * a.step),
  );
  return ordered.flatMap(({ pieces }, i) => {
    const gap = i === ordered.length - 1 ? last.gap : " ";
    return pieces.map((piece, j) => (j === pieces.length - 1 ? { ...piece, gap } : piece));
  });
}

export const inReadingOrder = (words: Word[]) =>
  cutAfter(words, ({ gap }) => gap.includes("\n")).flatMap(orderLine);
