// Decodes the text of a mail's bodies and headers.

import { isUtf8 } from "node:buffer";
import iconv from "iconv-lite";
import libmime from "libmime";
import { decodeWhole, SINGLE_BYTE_WORDS, wideEncodingOf } from "../../input/encodings.js";
import type { Part } from "../contents.js";

/** Labels that say nothing, or that mail programs put on anything. */
const VAGUE = /^(|(us-?)?ascii|ansi_x3\.4-1968|utf-?8|(x-)?unknown(-8bit)?|default)$/;
const WIDE = /^(utf|ucs)-?(16|32|2|4)|^unicode(fffe)?$/;
/** How the charsets that use seven bits leave ASCII. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the escapes
const SHIFT = /\x1b\$|\x0e|~\{/;
const META_CHARSET = /<meta\b[^>]{0,200}charset=["']?([\w-]+)/i;
const MAX_LOST_SHARE = 0.1;

/** iconv-lite has UTF-7 and UTF-32, which Node lacks, and Node has ISO-2022-JP. */
function decodeAs(bytes: Buffer, charset: string): string | undefined {
  for (const name of [charset, libmime.normalizeCharset(charset)]) {
    if (iconv.encodingExists(name) && !/^(base64|hex)$/i.test(name))
      return iconv.decode(bytes, name);
  }
  try {
    return new TextDecoder(charset.replace(/^(iso-2022-jp).+/, "$1")).decode(bytes);
  } catch {
    return undefined;
  }
}

/** A few stray bytes in UTF-8 are common, and lose no words. */
function decodeUnlabelled(bytes: Buffer): string {
  const start = bytes.toString("latin1");
  if (start.includes("\x1b$B")) return new TextDecoder("iso-2022-jp").decode(bytes);
  try {
    return decodeWhole(bytes);
  } catch (error) {
    const text = bytes.toString();
    const lost = text.split(/[\0\ufffd]/).length - 1;
    if (lost > text.length * MAX_LOST_SHARE) throw error;
    return text;
  }
}

export function decodeBody(bytes: Buffer, label: string, part: Part): string {
  const raw = bytes.toString("latin1");
  const charset = (label || META_CHARSET.exec(raw.slice(0, 4096))?.[1] || "").toLowerCase();
  if (WIDE.test(charset)) {
    // A false label would turn words that a raw reader sees into Chinese.
    const hasWords = /^[\t-\r -~]+$/.test(raw) || SINGLE_BYTE_WORDS.test(raw);
    if (hasWords) part.text(bytes.toString(), "rereading");
    return decodeAs(bytes, charset) ?? decodeUnlabelled(bytes);
  }
  // Bytes beyond ASCII are hardly ever valid UTF-8 by chance, so they overrule the label.
  const isPlainlyUnicode = wideEncodingOf(bytes) || (/[\x80-\xff]/.test(raw) && isUtf8(bytes));
  if (VAGUE.test(charset) || isPlainlyUnicode) return decodeUnlabelled(bytes);
  const text = decodeAs(bytes, charset);
  if (text !== undefined) return text;
  if (!isUtf8(bytes) || SHIFT.test(raw)) part.fail(`has the unknown charset "${charset}"`);
  return bytes.toString();
}

const UTF7_WORD = /=\?(?:unicode-1-1-)?utf-?7\?([bq])\?([^?]*)\?=/gi;

/** `raw` has one character for each byte. Old programs write it in the charset of the body. */
export function decodeHeader(raw: string, charset = ""): string {
  const bytes = Buffer.from(raw.replace(/\r?\n(?=[ \t])/g, ""), "latin1");
  const legacy = VAGUE.test(charset) || WIDE.test(charset) ? undefined : decodeAs(bytes, charset);
  const text = isUtf8(bytes) ? bytes.toString() : (legacy ?? iconv.decode(bytes, "windows-1252"));
  // libmime leaves UTF-7 as it is, where Python's mail reader decodes it.
  const withoutUtf7 = text.replace(UTF7_WORD, (_, encoding, word) => {
    const decoded = iconv.decode(Buffer.from(libmime.decodeWord("utf-8", encoding, word)), "utf-7");
    return `=?utf-8?b?${Buffer.from(decoded).toString("base64")}?=`;
  });
  return libmime.decodeWords(withoutUtf7);
}
