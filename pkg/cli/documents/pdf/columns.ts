// Some programs draw a page of columns, or a table, line by line from one side to the other.
// A reader goes down each column instead.

import type { Word } from "./words.js";

/** Both in multiples of the font's size. */
const MIN_GUTTER = 1.5;
const MAX_MISALIGNMENT = 0.5;
const MAX_COLUMNS = 200;

interface Cell {
  left: number;
  size: number;
  text: string;
}

/** Each line, cut at its wide gaps. */
function linesOf(words: Word[]): Cell[][] {
  const lines: Cell[][] = [];
  for (const [i, { text, gap, box, size }] of words.entries()) {
    const before = words[i - 1];
    if (!before || before.gap.includes("\n")) lines.push([]);
    const line = lines.at(-1) ?? [];
    const cell = line.at(-1);
    if (cell && before && box.left - before.box.right < size * MIN_GUTTER) cell.text += text + gap;
    else line.push({ left: box.left, size, text: text + gap });
  }
  return lines;
}

/** The text of each column that PDFium has mixed with another. */
export function columnsOf(words: Word[]): string[] {
  const lines = linesOf(words);
  const columns: (Cell & { cutLines: number })[] = [];
  for (const line of lines) {
    for (const cell of line) {
      const isAligned = ({ left }: Cell) =>
        Math.abs(left - cell.left) <= cell.size * MAX_MISALIGNMENT;
      let column = columns.find(isAligned);
      if (!column && columns.length >= MAX_COLUMNS) continue;
      if (!column) {
        column = { ...cell, text: "", cutLines: 0 };
        columns.push(column);
      }
      column.text += `${cell.text.trim()}\n`;
      if (line.length > 1) column.cutLines += 1;
    }
  }
  return columns.filter(({ cutLines }) => cutLines > 1).map(({ text }) => text);
}
