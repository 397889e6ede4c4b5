// Decodes JSON with its long strings apart. Otherwise an image would be held twice: in the body's
// text, and again in what `JSON.parse` makes of that.

const LONG_BYTES = 16 * 1024;
const [QUOTE, BACKSLASH, COLON, SPACE] = [0x22, 0x5c, 0x3a, 0x20];
/** An escape or a control character, which is for `JSON.parse` to judge. */
const NOT_LITERAL = /[^ -[\]-\uffff]/;

export interface DecodedJson {
  /** The whole text. It is joined from the pieces, which the engine copies only if it is read. */
  json: string;
  /** The text with `""` in place of each long string. */
  outline: string;
  /** By the offset of their `""` in the outline. */
  longStrings: Map<number, string>;
}

function isEscaped(bytes: Uint8Array, at: number): boolean {
  let backslashes = 0;
  while (bytes[at - backslashes - 1] === BACKSLASH) backslashes++;
  return backslashes % 2 === 1;
}

/** Where the contents of each long string that follows a colon start and end. */
function* longValues(bytes: Uint8Array): Generator<[number, number]> {
  for (let open = bytes.indexOf(QUOTE); open >= 0; ) {
    let close = open;
    do close = bytes.indexOf(QUOTE, close + 1);
    while (close >= 0 && isEscaped(bytes, close));
    if (close < 0) return;
    const isValue = bytes[open - (bytes[open - 1] === SPACE ? 2 : 1)] === COLON;
    if (isValue && close - open > LONG_BYTES) yield [open + 1, close];
    open = bytes.indexOf(QUOTE, close + 1);
  }
}

/** Throws a `TypeError` for bytes that are not UTF-8. */
export function decodeJson(bytes: Uint8Array): DecodedJson {
  // Only the body's own byte-order mark is dropped, and not one that starts a string.
  const decode = (start: number, end: number) =>
    new TextDecoder("utf-8", { fatal: true, ignoreBOM: start > 0 }).decode(
      bytes.subarray(start, end),
    );
  const longStrings = new Map<number, string>();
  let [json, outline, decoded] = ["", "", 0];
  for (const [start, end] of longValues(bytes)) {
    const [before, text] = [decode(decoded, start), decode(start, end)];
    json += before + text;
    outline += before;
    if (NOT_LITERAL.test(text)) outline += text;
    else longStrings.set(outline.length - 1, text);
    decoded = end;
  }
  const rest = decode(decoded, bytes.length);
  return { json: json + rest, outline: outline + rest, longStrings };
}
