// Reads JSON token by token. JSON.parse would not tell where a string is, and would drop the first
// of two equal keys unread. The scanner also accepts several values in a row, a comma before a
// closing bracket and Python's NaN, so a caller that needs strict JSON parses the text as well.

/** `literal` is a number, `true`, `false`, `null` or `NaN`. */
export type Token = "open" | "close" | "separator" | "key" | "string" | "literal";

/** `\s` covers the byte-order mark that joining files with `cat` leaves on a line. */
const SPACE = /\s*/y;
const LITERAL = /-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null|NaN/y;

/** Where a match of `pattern` at `start` ends. */
function endOfMatch(pattern: RegExp, text: string, start: number): number | undefined {
  pattern.lastIndex = start;
  return pattern.test(text) ? pattern.lastIndex : undefined;
}

function isEscaped(text: string, at: number): boolean {
  let backslashes = 0;
  while (text[at - backslashes - 1] === "\\") backslashes++;
  return backslashes % 2 === 1;
}

/** Bad JSON is a `SyntaxError` whose message gives the column and never quotes the text. */
export class JsonScanner {
  /** The key or index reached in each object or array that is open. */
  readonly path: (string | number)[] = [];
  /** The offset of the latest token. */
  start = 0;
  /** The offset after the latest token. */
  end = 0;
  #text = "";
  #expected: "a value" | "a key" | "a colon" | "a comma" = "a value";

  /** Goes on with the next piece of the text. No token may span pieces, and none spans lines. */
  feed(text: string): void {
    this.#text = text;
    this.start = 0;
    this.end = 0;
  }

  /** Moves to the next token. There is none at the end of the piece. */
  next(): Token | undefined {
    const text = this.#text;
    const char = text.charAt(this.end);
    const mayBeSpace = char <= " " || char > "~";
    this.start = mayBeSpace ? (endOfMatch(SPACE, text, this.end) ?? text.length) : this.end;
    if (this.start === text.length) return undefined;
    this.end = this.start + 1;
    return this.#readToken(text.charAt(this.start));
  }

  /** The value of the latest token, which is a key or a string. */
  decoded(): string {
    try {
      return JSON.parse(this.#text.slice(this.start, this.end));
    } catch {
      throw this.#badString("has a bad escape or a control character");
    }
  }

  #readToken(char: string): Token {
    const { path } = this;
    const step = path.at(-1);
    const inArray = typeof step === "number";
    const expected = this.#expected;

    if (step !== undefined && char === (inArray ? "]" : "}")) {
      if (!inArray && expected !== "a key" && expected !== "a comma") throw this.#unexpected();
      path.pop();
      this.#endValue();
      return "close";
    }
    if (expected === "a value") return this.#readValue(char);
    if (expected === "a comma" && char === ",") {
      if (inArray) path[path.length - 1] = step + 1;
      this.#expected = inArray ? "a value" : "a key";
      return "separator";
    }
    if (expected === "a colon" && char === ":") {
      this.#expected = "a value";
      return "separator";
    }
    if (expected === "a key" && char === '"') {
      this.end = this.#endOfString();
      path[path.length - 1] = this.decoded();
      this.#expected = "a colon";
      return "key";
    }
    throw this.#unexpected();
  }

  #readValue(char: string): Token {
    if (char === "[" || char === "{") {
      this.path.push(char === "[" ? 0 : "");
      this.#expected = char === "[" ? "a value" : "a key";
      return "open";
    }
    const isString = char === '"';
    const end = isString ? this.#endOfString() : endOfMatch(LITERAL, this.#text, this.start);
    if (end === undefined) throw this.#unexpected();
    this.end = end;
    this.#endValue();
    return isString ? "string" : "literal";
  }

  #endOfString(): number {
    let quote = this.start;
    do {
      quote = this.#text.indexOf('"', quote + 1);
      if (quote < 0) throw this.#badString("is not closed");
    } while (isEscaped(this.#text, quote));
    return quote + 1;
  }

  #endValue(): void {
    this.#expected = this.path.length > 0 ? "a comma" : "a value";
  }

  #unexpected(): SyntaxError {
    return new SyntaxError(`expected ${this.#expected} at column ${this.start + 1}`);
  }

  #badString(problem: string): SyntaxError {
    return new SyntaxError(`the string at column ${this.start + 1} ${problem}`);
  }
}
