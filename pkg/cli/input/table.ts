// Finds a table's delimiter and header, and names its cells.

import { FormatError } from "../exit.js";
import { CsvReader, type CsvRow } from "./csv-reader.js";
import type { Line } from "./decode.js";
import type { Entry, Field } from "./fields.js";

export interface TableOptions {
  delimiter: string | undefined;
  /** Tells the header from a title above it. Left out, the table has no header. */
  isHeader: ((names: string[]) => boolean) | undefined;
}

const DELIMITERS = ["\t", ",", ";", "|"];
const EXCEL_HINT = /^"?sep=(.)"?[\s,;]*$/i;
const MAX_TITLE_ROWS = 20;

const namesIn = (row: CsvRow) => row.cells.map((cell) => cell.text.trim());

/** The rows that can be read from the file's first lines. */
function tryDelimiter(head: Line[], delimiter: string | undefined): CsvRow[] {
  const reader = new CsvReader("", delimiter);
  const rows: CsvRow[] = [];
  try {
    for (const line of head) {
      const row = reader.read(line);
      if (row) rows.push(row);
    }
  } catch (error) {
    if (!(error instanceof FormatError)) throw error;
  }
  return rows;
}

/** How many rows have the commonest number of cells, if most rows have several. */
function evenness(rows: CsvRow[]): number {
  const widths = rows.map((row) => row.cells.length).filter((width) => width > 1);
  if (widths.length * 2 <= rows.length) return 0;
  return Math.max(...widths.map((width) => widths.filter((other) => other === width).length));
}

/** The delimiter that gives the widest header wins, and without any header the most even one. */
function layoutOf(head: Line[], { delimiter, isHeader }: TableOptions) {
  const layouts = (delimiter ? [delimiter] : [undefined, ...DELIMITERS]).map((delimiter) => {
    const rows = tryDelimiter(head, delimiter);
    const header = rows.slice(0, MAX_TITLE_ROWS + 1).find((row) => isHeader?.(namesIn(row)));
    return { delimiter, header, width: header?.cells.length ?? 0, evenness: evenness(rows) };
  });
  // Among equals the first stays, so a single column is not cut at the commas in its texts.
  return layouts.reduce((best, next) =>
    next.width > best.width || (best.width === 0 && next.evenness > best.evenness) ? next : best,
  );
}

/** `head` is the start of `lines`. Where no header is found, the columns have their numbers. */
export async function* readTable(
  name: string,
  head: Line[],
  lines: AsyncIterable<Line>,
  options: TableOptions,
): AsyncGenerator<Entry> {
  const hinted = EXCEL_HINT.exec(head[0]?.text ?? "")?.[1];
  const { delimiter, header } = layoutOf(head.slice(hinted ? 1 : 0), {
    ...options,
    delimiter: options.delimiter ?? hinted,
  });
  const names = header ? namesIn(header) : [];
  const headerless = !header && options.isHeader !== undefined;
  const repeatsHeader = (row: CsvRow) =>
    row.cells.length === names.length && namesIn(row).every((cell, i) => cell === names[i]);

  const reader = new CsvReader(name, delimiter);
  for await (const line of lines) {
    const row = hinted && line.line === 1 ? undefined : reader.read(line);
    if (!row) continue;
    if (header && (row.line <= header.line || repeatsHeader(row))) {
      yield { line: row.line, fields: row.cells, heading: true };
      continue;
    }
    const fields: Field[] = row.cells.map((cell, i) =>
      names[i] ? { ...cell, path: [names[i]] } : cell,
    );
    // The empty cells at the end still belong to their columns.
    for (const column of names.slice(fields.length)) {
      fields.push({ path: [column], text: "", line: row.line, column: 1 });
    }
    // Where the header does not vouch for the cells, the delimiter may have cut a text in two.
    if (options.isHeader && row.cells.length > Math.max(names.length, 1)) {
      fields.push({ path: [], text: row.raw, line: row.line, column: 1, role: "row" });
    }
    yield { line: row.line, fields, headerless };
  }
  reader.end();
}
