// Turns JSON into rows, a line at a time, and notes where each key and value stands.

import { JsonScanner, type Token } from "../../json-scanner.js";
import { FormatError } from "../exit.js";
import type { Line } from "./decode.js";
import type { Entry, Field } from "./fields.js";

const MAX_DEPTH = 256;

/** Each value at the top is a row, or with `splitArrays` each item of an array at the top. */
export class JsonReader {
  readonly #name: string;
  readonly #splitArrays: boolean;
  readonly #scanner = new JsonScanner();
  #row: Entry | undefined;
  #line = 0;

  constructor(name: string, splitArrays: boolean) {
    this.#name = name;
    this.#splitArrays = splitArrays;
  }

  /** The rows that end on this line. */
  *read({ line, text }: Line): Generator<Entry> {
    const scanner = this.#scanner;
    this.#line = line;
    scanner.feed(text);
    try {
      for (let token = scanner.next(); token; token = scanner.next()) {
        this.#addToRow(token, text);
        if (this.#row && scanner.path.length <= this.#rowDepth) {
          yield this.#row;
          this.#row = undefined;
        }
      }
    } catch (error) {
      throw error instanceof SyntaxError ? this.#error(error.message) : error;
    }
  }

  end(): void {
    if (this.#scanner.path.length > 0) throw this.#error("it ends before its brackets are closed");
  }

  get #rowDepth(): number {
    return this.#splitArrays && typeof this.#scanner.path[0] === "number" ? 1 : 0;
  }

  #error(cause: string): FormatError {
    return new FormatError(`${this.#name}:${this.#line}: not valid JSON: ${cause}`);
  }

  #addToRow(token: Token, text: string): void {
    if (token === "close" || token === "separator") return;
    const { path } = this.#scanner;
    if (path.length > MAX_DEPTH) throw this.#error(`it is nested more than ${MAX_DEPTH} deep`);
    const opensListOfRows = token === "open" && path.length === this.#rowDepth;
    if (opensListOfRows) return;
    this.#row ??= { line: this.#line, fields: [] };
    if (token === "open") return;
    const field = this.#fieldOf(token, text);
    this.#row.fields.push({ ...field, line: this.#line, path: path.slice(this.#rowDepth) });
  }

  #fieldOf(token: Token, line: string): Omit<Field, "path" | "line"> {
    const { start, end } = this.#scanner;
    if (token === "literal") {
      const text = line.slice(start, end);
      // Python writes NaN for a missing value.
      const isNull = text === "null" || text === "NaN";
      return { text, column: start + 1, ...(isNull && { role: "null" }) };
    }
    return {
      text: this.#scanner.decoded(),
      column: start + 2,
      escaped: { raw: line.slice(start + 1, end - 1), style: "json" },
      ...(token === "key" && { role: "key" }),
    };
  }
}
