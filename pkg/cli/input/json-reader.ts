// JSON, a line at a time: no token spans lines. JSON.parse would not tell where a string is, and
// would drop the first of two equal keys unread.

import { FormatError } from "../exit.js";
import type { Line } from "./decode.js";
import type { Entry, Field } from "./fields.js";

const MAX_DEPTH = 256;
/** `\s` covers the byte-order mark that joining files with `cat` leaves on a line. */
const TOKEN_START = /\S/g;
/** Python writes NaN for a missing value. */
const LITERAL = /-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null|NaN/y;
const QUOTE_OR_ESCAPE = /"|\\./gs;

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

function closingQuote(text: string, from: number): number | undefined {
  let found = matchAt(QUOTE_OR_ESCAPE, text, from);
  while (found && found[0] !== '"') found = QUOTE_OR_ESCAPE.exec(text);
  return found?.index;
}

/** Each value at the top is a row, or with `splitArrays` each item of an array at the top. */
export class JsonReader {
  readonly #name: string;
  readonly #splitArrays: boolean;
  /** The key or index reached in each object or array that is open. */
  readonly #open: (string | number)[] = [];
  #expected: "a value" | "a key" | "a colon" | "a comma" = "a value";
  #row: Entry | undefined;
  #line = 0;

  constructor(name: string, splitArrays: boolean) {
    this.#name = name;
    this.#splitArrays = splitArrays;
  }

  /** The rows that end on this line. */
  *read({ line, text }: Line): Generator<Entry> {
    this.#line = line;
    for (let next = matchAt(TOKEN_START, text, 0); next; ) {
      const end = this.#readToken(text, next.index);
      if (this.#row && this.#open.length <= this.#rowDepth) {
        yield this.#row;
        this.#row = undefined;
      }
      next = matchAt(TOKEN_START, text, end);
    }
  }

  end(): void {
    if (this.#open.length > 0) throw this.#error("it ends before its brackets are closed");
  }

  get #rowDepth(): number {
    return this.#splitArrays && typeof this.#open[0] === "number" ? 1 : 0;
  }

  #error(cause: string): FormatError {
    return new FormatError(`${this.#name}:${this.#line}: not valid JSON: ${cause}`);
  }

  #unexpected(at: number): FormatError {
    return this.#error(`expected ${this.#expected} at column ${at + 1}`);
  }

  /** Gives the offset after the token. */
  #readToken(text: string, at: number): number {
    const char = text[at];
    const open = this.#open;
    const place = open.at(-1);
    const inArray = typeof place === "number";
    const expected = this.#expected;

    if (place !== undefined && char === (inArray ? "]" : "}")) {
      if (!inArray && expected !== "a key" && expected !== "a comma") throw this.#unexpected(at);
      open.pop();
      this.#endValue();
    } else if (expected === "a comma" && char === ",") {
      if (inArray) open[open.length - 1] = place + 1;
      this.#expected = inArray ? "a value" : "a key";
    } else if (expected === "a colon" && char === ":") {
      this.#expected = "a value";
    } else if (expected === "a key" && char === '"') {
      const { end, ...key } = this.#readString(text, at);
      open[open.length - 1] = key.text;
      this.#add({ ...key, role: "key" });
      this.#expected = "a colon";
      return end;
    } else if (expected === "a value") {
      return this.#readValue(text, at);
    } else {
      throw this.#unexpected(at);
    }
    return at + 1;
  }

  #readValue(text: string, at: number): number {
    const char = text[at];
    const holdsRows = char === "[" && this.#splitArrays && this.#open.length === 0;
    if (!holdsRows) this.#row ??= { line: this.#line, fields: [] };
    if (char === "[" || char === "{") {
      if (this.#open.push(char === "[" ? 0 : "") > MAX_DEPTH) {
        throw this.#error(`it is nested more than ${MAX_DEPTH} deep`);
      }
      this.#expected = char === "[" ? "a value" : "a key";
      return at + 1;
    }
    if (char === '"') {
      const { end, ...value } = this.#readString(text, at);
      this.#add(value);
      this.#endValue();
      return end;
    }
    const literal = matchAt(LITERAL, text, at)?.[0];
    if (literal === undefined) throw this.#unexpected(at);
    const isNull = literal === "null" || literal === "NaN";
    this.#add({ text: literal, column: at + 1, ...(isNull && { role: "null" }) });
    this.#endValue();
    return at + literal.length;
  }

  #readString(line: string, at: number) {
    const close = closingQuote(line, at + 1);
    if (close === undefined) throw this.#error(`the string at column ${at + 1} is not closed`);
    const raw = line.slice(at + 1, close);
    try {
      const text: string = JSON.parse(`"${raw}"`);
      return { text, column: at + 2, escaped: { raw, style: "json" as const }, end: close + 1 };
    } catch {
      throw this.#error(`the string at column ${at + 1} has a bad escape or a control character`);
    }
  }

  #add(field: Omit<Field, "path" | "line">): void {
    this.#row?.fields.push({ ...field, line: this.#line, path: this.#open.slice(this.#rowDepth) });
  }

  #endValue(): void {
    this.#expected = this.#open.length > 0 ? "a comma" : "a value";
  }
}
