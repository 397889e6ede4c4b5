// Checks a PDF's compressed streams. PDFium shows a damaged one as an empty page, sets no limit on
// their size, and does not give out the one that holds the XMP metadata.

import { constants, inflateRawSync, inflateSync } from "node:zlib";
import type { Part } from "../contents.js";
import { parseXml, readAsMetadata } from "../xml.js";

const MAX_DICTIONARY_BYTES = 4096;
/** No text is lost with a picture or a font program, and PDFium's memory limit covers their size. */
const WITHOUT_TEXT = /\/Subtype\s*\/(Image|Type1C|CIDFontType0C|OpenType)\b|\/Length1\b/;
const ZLIB_START = 0x78;
const FILTERS = /\/Filter\s*(\[[^\]]*\]|\/\w+)/;

function* streamsIn(bytes: Buffer) {
  const file = bytes.toString("latin1");
  const opening = />>\s*stream(?:\r\n?|\n)/g;
  for (let found = opening.exec(file); found; found = opening.exec(file)) {
    const before = file.slice(Math.max(found.index - MAX_DICTIONARY_BYTES, 0), found.index);
    const dictionary = before.slice(before.search(/\d\s+obj\b(?!.*\d\s+obj\b)/s) + 1);
    const start = opening.lastIndex;
    const stated = start + Number(/\/Length\s+(\d+)\s*(?:\/|$)/.exec(dictionary)?.[1] ?? 0);
    const isRight = /^\s*endstream/.test(file.slice(stated, stated + 16));
    const end = isRight ? stated : file.indexOf("endstream", start);
    opening.lastIndex = end < 0 ? file.length : end;
    yield { dictionary, data: bytes.subarray(start, opening.lastIndex) };
  }
}

/** Five digits in base 85 stand for four bytes, and "z" for four zeros. */
function fromAscii85(data: Buffer): Buffer {
  const digits = data
    .toString("latin1")
    .replace(/^\s*<~|~.*|\s/gs, "")
    .replaceAll("z", "!!!!!");
  const bytes = Buffer.alloc(Math.ceil(digits.length / 5) * 4);
  for (let group = 0; group * 5 < digits.length; group++) {
    let value = 0;
    for (let i = 0; i < 5; i++) value = value * 85 + (digits.charCodeAt(group * 5 + i) || 117) - 33;
    bytes.writeUInt32BE(value >>> 0, group * 4);
  }
  return bytes.subarray(0, Math.floor((digits.length * 4) / 5));
}

/** Gives nothing for damaged data. */
function inflate(data: Buffer, part: Part): Buffer | undefined {
  const options = { maxOutputLength: part.bytesLeft + 1 };
  const attempts = [() => inflateSync(data, options)];
  // Some programs leave out the checksum, or flush a stream and never finish it.
  const isFlushed = data.subarray(-6).includes(Buffer.from([0, 0, 0xff, 0xff]));
  const finishFlush = isFlushed ? constants.Z_SYNC_FLUSH : constants.Z_FINISH;
  attempts.push(() => inflateRawSync(data.subarray(2), { ...options, finishFlush }));
  for (const attempt of attempts) {
    let bytes: Buffer;
    try {
      bytes = attempt();
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === "ERR_BUFFER_TOO_LARGE") part.unpack(Number.POSITIVE_INFINITY);
      if (code === "Z_BUF_ERROR") continue;
      return undefined;
    }
    part.unpack(bytes.length);
    return bytes;
  }
  return undefined;
}

/** Metadata that is not well-formed is read as it stands. */
export function readXmlMetadata(bytes: Buffer, name: string, part: Part): void {
  let root: ReturnType<typeof parseXml>;
  try {
    root = parseXml(bytes);
  } catch {
    part.aside(bytes.toString(), { part: name });
    return;
  }
  readAsMetadata(root, part, { part: name });
}

export function checkStreams(bytes: Buffer, part: Part): void {
  let damaged = 0;
  for (const { dictionary, data } of streamsIn(bytes)) {
    if (WITHOUT_TEXT.test(dictionary) || data.length <= 2) continue;
    let decoded: Buffer | undefined = data;
    for (const filter of FILTERS.exec(dictionary)?.[1]?.match(/\w+/g) ?? []) {
      if (filter === "ASCII85Decode") decoded = fromAscii85(decoded);
      else decoded = filter === "FlateDecode" ? inflate(decoded, part) : undefined;
      if (decoded) continue;
      if (filter === "FlateDecode") damaged += 1;
      break;
    }
    if (!decoded || !/\/Type\s*\/Metadata\b/.test(dictionary)) continue;
    // In its decrypted copy PDFium compresses this stream, and does not say so.
    const xml = (decoded[0] === ZLIB_START && inflate(decoded, part)) || decoded;
    readXmlMetadata(xml, "XMP metadata", part);
  }
  if (damaged > 0) part.fail(`is a broken PDF: ${damaged} of its streams cannot be decompressed`);
}
