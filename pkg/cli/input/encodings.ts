// Tells a file's encoding from its bytes. In doubt it refuses: text decoded wrongly would be
// judged as gibberish, and could pass as clean.

/** Turns each piece of a file into text. It is called without bytes at the end. */
export type Decoder = (bytes?: Buffer) => string;

export const HEAD_BYTES = 1024;
const FIX = "save the file as UTF-8, or name its encoding with --encoding";

const MARKS = { efbbbf: "utf-8", fffe: "utf-16le", feff: "utf-16be" };
const SIGNATURES = {
  "255044462d": "a PDF",
  "504b0304": "a ZIP archive, such as .xlsx or .docx",
  d0cf11e0: "an Office file, such as .xls, .doc or an encrypted .docx",
  "1f8b": "a gzip archive",
  "5041523115": "a Parquet file",
  "89504e47": "an image",
  ffd8ff: "an image",
  fffe0000: "UTF-32",
  "0000feff": "UTF-32",
};

function lookUpStart(head: Buffer, table: Record<string, string>): string | undefined {
  const start = head.toString("hex", 0, 8);
  return Object.entries(table).find(([prefix]) => start.startsWith(prefix))?.[1];
}

export const binaryKindOf = (head: Buffer) => lookUpStart(head, SIGNATURES);

const notText = (kind: string) => new Error(`cannot be read, as it is ${kind}, not UTF-8 text`);

/** Unmarked UTF-16 has NULs in every other byte. A stray NUL is still text to be judged. */
function unmarkedUtf16(head: Buffer): string | undefined {
  const sample = head.subarray(0, HEAD_BYTES);
  const nulsAt = (parity: number) => sample.filter((byte, i) => !byte && i % 2 === parity).length;
  const [even, odd] = [nulsAt(0), nulsAt(1)];
  const nuls = even + odd;
  if (nuls * 32 <= sample.length || (nuls <= 2 && nuls * 2 < sample.length)) return undefined;
  if (Math.min(even, odd) * 8 > nuls) throw notText("binary");
  // Alphabets have low upper bytes. Without many of those, it may be ASCII with NULs put in.
  const upper = odd > even ? 1 : 0;
  if (sample.filter((byte, i) => byte < 0x20 && i % 2 === upper).length * 4 < sample.length) {
    throw new Error(`has many NUL bytes, and may be UTF-16; ${FIX}`);
  }
  return odd > even ? "utf-16le" : "utf-16be";
}

/** Which UTF-16 the bytes plainly are, if any. */
export function wideEncodingOf(head: Buffer): string | undefined {
  if (binaryKindOf(head)) return undefined;
  const marked = lookUpStart(head, MARKS);
  if (marked) return marked === "utf-8" ? undefined : marked;
  try {
    return unmarkedUtf16(head);
  } catch {
    return undefined;
  }
}

/** Bytes 0x80 to 0x9f. Some releases of Node decode Windows-1252 as Latin-1, which lacks them. */
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

const windows1252: Decoder = (bytes) =>
  (bytes?.toString("latin1") ?? "").replace(/[\x80-\x9f]/g, (char) =>
    WINDOWS_1252.charAt(char.charCodeAt(0) - 0x80),
  );

/** Without the lead byte 0xdf, since ß before a closing quote is ordinary German. */
const UTF8_CHARACTER = /[\xc2-\xde][\x80-\xbf]|[\xe0-\xf4][\x80-\xbf]{2}/;

/** Other alphabets fill whole words with high bytes, and use some that Windows-1252 does not. */
function looksWestern(bytes: string): boolean {
  const runs = bytes.match(/[\x80-\xff]{4,}/g) ?? [];
  const isWord = (run: string) => new Set(run).size > 3;
  return !UTF8_CHARACTER.test(bytes) && !/[\x81\x8d\x8f\x90\x9d]/.test(bytes) && !runs.some(isWord);
}

function strict(encoding: string): Decoder {
  if (encoding === "windows-1252") return windows1252;
  const decoder = new TextDecoder(encoding, { fatal: true });
  return (bytes) => {
    try {
      return decoder.decode(bytes, { stream: bytes !== undefined });
    } catch {
      throw new Error(`not valid ${encoding.toUpperCase()}; ${FIX}`);
    }
  };
}

export const SINGLE_BYTE_WORDS = /(?: [a-z]{2,20}){4}|(?:[a-z]{3,20}[\0\t _.,-]{1,3}){4}/i;

/** Behind a UTF-16 start, English in single bytes would be read as Chinese and pass. */
function utf16(encoding: string): Decoder {
  const decode = strict(encoding);
  return (bytes) => {
    if (bytes && SINGLE_BYTE_WORDS.test(bytes.toString("latin1"))) {
      throw new Error("mixes UTF-16 with another encoding; save the file as UTF-8");
    }
    return decode(bytes);
  };
}

/** UTF-8, unless the first bytes beyond ASCII are not, and all of them look like Windows-1252. */
function utf8OrWestern(onWestern: () => void): Decoder {
  const utf8 = strict("utf-8");
  let known: "utf-8" | "western" | undefined;
  /** The start of a character that the last piece ended in. */
  let held = Buffer.alloc(0);
  let tail = "";

  function western(bytes: Buffer | undefined): string {
    const recent = tail + (bytes?.toString("latin1") ?? "");
    if (!looksWestern(recent))
      throw new Error(`neither UTF-8 nor Windows-1252, or a mix of them; ${FIX}`);
    tail = recent.slice(-3);
    return windows1252(bytes);
  }

  return (bytes) => {
    if (known) return known === "utf-8" ? utf8(bytes) : western(bytes);
    const unread =
      bytes && held.length === 0 ? bytes : Buffer.concat(bytes ? [held, bytes] : [held]);
    let text: string;
    try {
      text = utf8(bytes);
    } catch {
      known = "western";
      text = western(unread);
      onWestern();
      return text;
    }
    if (Buffer.byteLength(text) > text.length) known = "utf-8";
    else held = Buffer.from(unread.subarray(text.length));
    return text;
  };
}

/** What the file shows wins over the encoding that was asked for, since one flag covers many files. */
export function decoderFor(head: Buffer, asked: string | undefined, onWestern: () => void) {
  const kind = binaryKindOf(head);
  if (kind) throw notText(kind);
  const encoding =
    lookUpStart(head, MARKS) ??
    (asked?.startsWith("utf-16") ? asked : (unmarkedUtf16(head) ?? asked));
  if (encoding === undefined) return { encoding, decode: utf8OrWestern(onWestern) };
  return { encoding, decode: encoding.startsWith("utf-16") ? utf16(encoding) : strict(encoding) };
}

/** For a text that lies within another file, which `--encoding` does not reach. */
export function decodeWhole(bytes: Buffer): string {
  try {
    const { decode } = decoderFor(bytes, undefined, () => {});
    return decode(bytes) + decode();
  } catch (error) {
    throw new Error((error as Error).message.replace(`; ${FIX}`, ""));
  }
}
