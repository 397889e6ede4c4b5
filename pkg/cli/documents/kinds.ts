// Tells mail, PDF and ZIP files from their first bytes, and failing that from their names.

import { extname } from "node:path";
import { binaryKindOf, wideEncodingOf } from "../input/encodings.js";

export type Kind = "mail" | "pdf" | "zip";

/** Headers are told from this much. Those that servers add to a mail can run to many kilobytes. */
export const SNIFF_BYTES = 65_536;

export const MAILBOX_NAMES = [".mbox", ".mbx"];
const MAIL_NAMES = [".eml", ".mht", ".mhtml", ...MAILBOX_NAMES];
/** Viewers look this far for the start of a PDF. */
const PDF_START_BYTES = 1024;
/** Further on, even a sound mail may hold binary data. */
const FIRST_HEADER_BYTES = 64;

const HEADER = /^[!-9;-~]+[ \t]*:/;
const USUAL_HEADER = /^(from|to|subject|date|received|message-id|mime-version|content-[a-z-]+) *:/i;
/** A mail that was pasted from the screen has none of these, and is plain text. */
const MACHINE_HEADER =
  /^(received|message-id|mime-version|content-(type|transfer-encoding)) *:|=\?[\w-]+\?[bq]\?/i;

/** The line that starts each message of a mailbox, such as `From ana@example.com Mon Jan 5 ...`. */
export function startsMessage(line: string, next: string): boolean {
  return /^From (\S*\s*$|.*\d:\d\d)/.test(line) && HEADER.test(next);
}

function firstLines(head: Buffer): string[] {
  const text = new TextDecoder(wideEncodingOf(head)).decode(head.subarray(0, SNIFF_BYTES));
  return text.trimStart().split(/\r\n?|\n/);
}

/** Whether more of the file could still show it to be mail. */
export function endsInHeaders(head: Buffer): boolean {
  const lines = firstLines(head).slice(0, -1);
  return lines.every((line) => HEADER.test(line) || /^(From |[ \t])/.test(line));
}

function isMail(head: Buffer): boolean {
  const lines = firstLines(head);
  const [first = "", second = ""] = lines;
  if (startsMessage(first, second)) return true;
  const end = lines.findIndex((line) => !HEADER.test(line) && !/^[ \t]/.test(line));
  const headers = end < 0 ? lines : lines.slice(0, end);
  return (
    headers.filter((line) => USUAL_HEADER.test(line)).length >= 2 &&
    headers.some((line) => MACHINE_HEADER.test(line))
  );
}

export const hasExtension = (name: string, ...extensions: string[]) =>
  extensions.includes(extname(name).toLowerCase());

/** Text has no bytes below a tab, unless it is UTF-16. */
export const isBinary = (bytes: Buffer) =>
  binaryKindOf(bytes) !== undefined || (bytes.some((byte) => byte < 9) && !wideEncodingOf(bytes));

export function kindOf(head: Buffer, name: string): Kind | undefined {
  const start = head.toString("latin1", 0, PDF_START_BYTES);
  if (start.startsWith("PK\x03\x04")) return "zip";
  if (/^(\xef\xbb\xbf)?\s*%PDF-/.test(start)) return "pdf";
  if (hasExtension(name, ".pdf") && start.includes("%PDF-")) return "pdf";
  const isNamedMail =
    hasExtension(name, ...MAIL_NAMES) && !isBinary(head.subarray(0, FIRST_HEADER_BYTES));
  return isNamedMail || isMail(head) ? "mail" : undefined;
}

const MEDIA: [string, RegExp][] = [
  ["a picture", /^(\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF.{4}WEBP|BM.{4}\0{4})/s],
  ["a picture", /^(.{4}ftyp(hei|mif|avi)|\xd7\xcd\xc6\x9a|.\0\0\0.{36} EMF|\0\0.\0.\0)/s],
  ["sound or video", /^(RIFF|OggS|fLaC|ID3|#!AMR|.E\xdf\xa3|.{4}ftyp|\xff[\xf1\xf3\xfb])/s],
];
const MEDIA_TYPES: [string, RegExp][] = [
  ["a picture", /^image\//],
  ["sound or video", /^(audio|video)\//],
  ["a font", /^font\//],
  ["a signature", /^application\/(x-)?pkcs7-signature$/],
];

/** What binary data is, if it is of a kind that is not expected to hold text. */
export function mediaOf(bytes: Buffer, type = ""): string | undefined {
  const start = bytes.toString("latin1", 0, 64);
  const known = MEDIA.find(([, mark]) => mark.test(start));
  return (known ?? MEDIA_TYPES.find(([, name]) => name.test(type)))?.[0];
}
