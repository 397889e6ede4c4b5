// Delimited text as RFC 4180 has it, a line at a time.

import { FormatError } from "../exit.js";
import type { Line } from "./decode.js";
import { type Field, isBlank } from "./fields.js";

export interface CsvRow {
  line: number;
  /** Without the empty ones at the end. Each one's path is its number, from 1. */
  cells: Field[];
  raw: string;
}

/** The first quote from `from` on that is not one of a pair, or -1. */
function closingQuote(text: string, from: number): number {
  let at = text.indexOf('"', from);
  while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
  return at;
}

export class CsvReader {
  readonly #name: string;
  readonly #delimiter: string | undefined;
  #row: CsvRow = { line: 0, cells: [], raw: "" };
  /** A quoted cell that goes on past the end of a line. */
  #open: { line: number; column: number; raw: string } | undefined;

  /** Without a delimiter, the table has one column. */
  constructor(name: string, delimiter: string | undefined) {
    this.#name = name;
    this.#delimiter = delimiter;
  }

  /** The row that ends on this line, unless it is empty. */
  read({ line, text }: Line): CsvRow | undefined {
    if (this.#open) this.#row.raw += `\n${text}`;
    else this.#row = { line, cells: [], raw: text };

    // Joining files with `cat` leaves a byte-order mark at the start of a line.
    let at = this.#open ? this.#goOn(text, line) : Number(text[0] === "\ufeff");
    while (!this.#open && at <= text.length) at = this.#readCell(text, line, at);
    if (this.#open) return undefined;

    const { cells } = this.#row;
    cells.length = cells.findLastIndex((cell) => !isBlank(cell.text)) + 1;
    return cells.length > 0 ? this.#row : undefined;
  }

  end(): void {
    if (this.#open) throw this.#error("is never closed");
  }

  #error(cause: string): FormatError {
    const place = `${this.#name}:${this.#open?.line}`;
    return new FormatError(
      `${place}: the quote at column ${(this.#open?.column ?? 1) - 1} ${cause}`,
    );
  }

  #endOfCell(text: string, from: number): number {
    const end = this.#delimiter === undefined ? -1 : text.indexOf(this.#delimiter, from);
    return end < 0 ? text.length : end;
  }

  /** Gives the offset of the next cell, as `#goOn` does. */
  #readCell(text: string, line: number, start: number): number {
    let at = start;
    while (text[at] === " " && this.#delimiter !== " ") at += 1;
    if (text[at] === '"') {
      const close = closingQuote(text, at + 1);
      const quoted = {
        line,
        column: at + 2,
        raw: text.slice(at + 1, close < 0 ? undefined : close),
      };
      if (close < 0) {
        this.#open = quoted;
        return text.length;
      }
      const end = this.#endOfCell(text, close + 1);
      // Otherwise the cell only starts with a quotation, as in a TSV file that quotes nothing.
      if (isBlank(text.slice(close + 1, end))) {
        this.#addQuoted(quoted);
        return end + 1;
      }
    }
    const end = this.#endOfCell(text, at);
    this.#add({ line, column: at + 1, text: text.slice(at, end) });
    return end + 1;
  }

  #goOn(text: string, line: number): number {
    const open = this.#open;
    const close = closingQuote(text, 0);
    if (open) open.raw += `\n${close < 0 ? text : text.slice(0, close)}`;
    if (!open || close < 0) return text.length;
    const end = this.#endOfCell(text, close + 1);
    if (!isBlank(text.slice(close + 1, end))) {
      throw this.#error(`closes in the middle of a cell on line ${line}; write "" for a quote`);
    }
    this.#addQuoted(open);
    this.#open = undefined;
    return end + 1;
  }

  #addQuoted({ line, column, raw }: { line: number; column: number; raw: string }): void {
    this.#add({ line, column, text: raw.replaceAll('""', '"'), escaped: { raw, style: "csv" } });
  }

  #add(cell: Omit<Field, "path">): void {
    const { cells } = this.#row;
    cells.push({ ...cell, path: [String(cells.length + 1)] });
  }
}
