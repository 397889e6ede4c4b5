// Undoes a part's Content-Transfer-Encoding.

import { buffer } from "node:stream/consumers";
import type { MimeNode } from "@zone-eu/mailsplit";
import type { Part } from "../contents.js";

const UNENCODED = /^(|[78][- ]?bits?|binary|none|plain|utf-?8|us-ascii)$/;
const UUENCODED = /^(x-)?uu(e|encode)?$/;
const BASE64_LINE = /^\s*[\w+/=-]*\s*$/;
const UU_BLOCK = /^begin [0-7]{3,4} .*\r?\n((?:[ -`]*\r?\n)*?)end\s*$/m;

/** Each character stands for six bits, as in base64, after one that gives the line's length. */
function uudecode(lines: string): Buffer {
  const digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  const bitsOf = (char: string) => (char.charCodeAt(0) - 32) & 63;
  const decodeLine = ([length = " ", ...chars]: string) => {
    const base64 = chars.map((char) => digits[bitsOf(char)]).join("");
    return Buffer.from(base64.padEnd(84, "A"), "base64").subarray(0, bitsOf(length));
  };
  return Buffer.concat(lines.split(/\r?\n/).map(decodeLine));
}

/** Gives `body` itself if it is not encoded. Text that stands beside the encoded data is read too. */
export async function undoTransfer(node: MimeNode, body: Buffer, part: Part): Promise<Buffer> {
  const encoding = (node.encoding || "").replace(/["';]/g, "");
  if (UNENCODED.test(encoding)) return body;
  if (UUENCODED.test(encoding)) {
    const raw = body.toString("latin1");
    const [block, lines] = UU_BLOCK.exec(raw) ?? [];
    part.text(block ? raw.replace(block, "") : raw);
    if (lines === undefined) throw new Error("is not valid uuencode");
    return uudecode(lines);
  }
  if (encoding !== "base64" && encoding !== "quoted-printable") {
    part.fail(`has the unknown transfer encoding "${encoding}"`);
    return body;
  }
  let encoded = body;
  if (encoding === "base64") {
    // A mailing list adds its footer below the data.
    const lines = body.toString("latin1").split("\n");
    const stray = lines.findIndex((line) => !BASE64_LINE.test(line.slice(0, 1000)));
    if (stray >= 0) {
      const rest = lines.slice(stray).join("\n");
      part.text(Buffer.from(rest, "latin1").toString());
      if (stray === 0 || /^[A-Za-z\d+/]{40}/m.test(rest)) part.fail("is not valid base64");
      else encoded = Buffer.from(lines.slice(0, stray).join("\n"), "latin1");
    }
  }
  node.encoding = encoding;
  return buffer(node.getDecoder().end(encoded));
}
