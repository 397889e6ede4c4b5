// What the readers of every format give: rows of texts that know their place in the file.

import type { Landmark } from "./places.js";

/** Both from 1. A column counts UTF-16 units. */
export interface Position {
  line: number;
  column: number;
}

/** A cell, a JSON key or value, or a whole plain file. Its position is that of its first unit. */
export interface Field extends Position {
  /** The column's name, or the way to the value from the row. */
  path: (string | number)[];
  text: string;
  /** How the file spells the text, where that differs. */
  escaped?: { raw: string; style: "csv" | "json" };
  /**
   * Set for what is not a value: a JSON key, `null`, a table's row taken whole, a document's text
   * in a second form, or those of its headers and properties that are not prose.
   */
  role?: "key" | "null" | "row" | "rereading" | "data";
  /** For a text that was taken out of a mail, a PDF or a docx: where each stretch came from. */
  landmarks?: Landmark[];
  /** Though it was taken out of a mail, the file has it line for line. */
  verbatim?: boolean;
  /** A reader would see none of it. */
  hidden?: boolean;
}

export interface Entry {
  line: number;
  fields: Field[];
  /** A table's header, or a title above it. */
  heading?: boolean;
  /** A table's row, where a header was looked for and not found. */
  headerless?: boolean;
  /** The entire input, as one text. */
  whole?: boolean;
  /** For a mail, a PDF or a docx: its pictures and the like, and whether a part was an error. */
  document?: { unread: string[]; failed: boolean };
}

/** An input that is one text, or with `line` one line of it. */
export function plainEntry(text: string, line?: number): Entry {
  const field = { path: [], text, line: line ?? 1, column: 1 };
  return { line: field.line, fields: [field], whole: line === undefined };
}

/** How many units of the file stand for the one unit of text that starts at `at`. */
function widthAt({ raw, style }: NonNullable<Field["escaped"]>, at: number): number {
  if (style === "csv") return raw[at] === '"' ? 2 : 1;
  if (raw[at] !== "\\") return 1;
  return raw[at + 1] === "u" ? 6 : 2;
}

export const landmarkAt = ({ landmarks }: Field, offset: number) =>
  landmarks?.findLast((landmark) => landmark.offset <= offset);

/** Where an offset into a field's text is in the file, or else where the part that holds it starts. */
export function locate(field: Field, offset: number): Position {
  const landmark = field.verbatim ? undefined : landmarkAt(field, offset);
  if (landmark) return { line: landmark.line, column: 1 };
  let { line, column, text, escaped } = field;
  const raw = escaped?.raw ?? text;
  let end = escaped ? 0 : offset;
  if (escaped) for (let unit = 0; unit < offset; unit++) end += widthAt(escaped, end);
  let lineStart = 1 - column;
  for (let at = raw.indexOf("\n"); at >= 0 && at < end; at = raw.indexOf("\n", at + 1)) {
    line += 1;
    lineStart = at + 1;
  }
  return { line, column: end - lineStart + 1 };
}

export const isBlank = (text: string) => !/\S/.test(text);
