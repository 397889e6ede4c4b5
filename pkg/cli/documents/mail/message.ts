// Reads a MIME message: the headers and the body of every part, and what stands between the parts.

import { type MimeNode, Splitter, type SplitterChunk } from "@zone-eu/mailsplit";
import libmime from "libmime";
import type { Part } from "../contents.js";
import { LIMITS, overLimit } from "../limits.js";
import { readAs, readInner } from "../parts.js";
import { decodeBody, decodeHeader } from "./charsets.js";
import { type Message, splitMailbox } from "./mailbox.js";
import { undoTransfer } from "./transfer.js";

const ENCRYPTED_TYPE = /^(multipart\/encrypted|application\/(x-)?pkcs7-mime)$/;
const PGP_MESSAGE = /^-----BEGIN PGP MESSAGE-----\s*$/m;
/** Servers write these. The models take their clipped phrases for orders, so the rules judge them. */
const SERVER_HEADER =
  /^((x-)?received|(arc|dkim|list|x-(spam|ms|microsoft|forefront|google))-|authentication-results)/;

interface Piece {
  node: MimeNode;
  /** A body, or for a multipart what stands before, between and after its parts. */
  chunks: Buffer[];
  children: number;
  /** As IMAP numbers parts, such as [2, 1]. */
  number: number[];
  /** Lines from the start of the message. */
  headersAt: number;
  bodyAt: number;
}

function countLines(bytes: Buffer): number {
  let count = 0;
  for (let at = bytes.indexOf(0x0a); at >= 0; at = bytes.indexOf(0x0a, at + 1)) count += 1;
  return count;
}

async function split(bytes: Buffer): Promise<Piece[]> {
  const pieces = new Map<unknown, Piece>();
  const splitter = new Splitter({ ignoreEmbedded: true, maxChildNodes: LIMITS.parts + 2 });
  let lines = 0;
  for await (const chunk of splitter.end(bytes) as AsyncIterable<SplitterChunk>) {
    if (chunk.type !== "node") {
      // A delimiter comes under the part that it opens, before that part is announced.
      const isContent = chunk.type === "body" || chunk.node.multipart;
      if (isContent) pieces.get(chunk.node)?.chunks.push(chunk.value);
      lines += countLines(chunk.value);
      continue;
    }
    const parent = pieces.get(chunk.parentNode);
    const number = parent ? [...parent.number, ++parent.children] : [];
    if (number.length > LIMITS.depth) throw overLimit("is nested", LIMITS.depth, "levels");
    if (pieces.size > LIMITS.parts) throw overLimit("is", LIMITS.parts, "parts");
    const [node, headersAt] = [chunk as MimeNode, lines];
    lines += countLines(node.getHeaders());
    pieces.set(node, { node, chunks: [], children: 0, number, headersAt, bodyAt: lines });
  }
  return [...pieces.values()];
}

function readHeaders(
  { node, headersAt }: Piece,
  name: string,
  message: Part,
  charset: string,
): void {
  if (!node.headers) return;
  const part = message.beside(node.root ? undefined : name, headersAt);
  part.aside(decodeHeader(node.headers.mbox || node.headers.http || ""), { part: "first line" });
  part.aside(node.filename || "", { part: "file name" });
  const shown = [];
  for (const { key, line } of node.headers.getList()) {
    const text = decodeHeader(line, charset);
    const [, title, value = text] = /^([!-9;-~]{1,76}) *:\s*(.*)$/s.exec(text) ?? [];
    const spot = { part: title ? `${title} header` : "headers" };
    // A line that is no header is where a mail program would start the body.
    if (!title || key === "subject") shown.push(part.stretch(`${value}\n`, spot));
    else part.aside(text, spot, "metadata", SERVER_HEADER.test(key) ? "data" : undefined);
  }
  part.story(shown);
}

/** No mail program shows the text around the parts. */
function readMultipart({ node, chunks, children }: Piece, part: Part): void {
  const boundary = node._boundary ? `--${node._boundary}` : undefined;
  const lines = Buffer.concat(chunks).toString().split(/\r?\n/);
  const isDelimiter = (line: string) => [boundary, `${boundary}--`].includes(line.trim());
  const text = lines.filter((line) => !isDelimiter(line)).join("\n");
  if (children > 0) {
    part.aside(text.trim(), { part: "text between the parts" });
    return;
  }
  part.text(text);
  if (/\S/.test(text)) part.fail("is broken: its boundary is missing, so no part can be decoded");
}

async function readBody({ node, chunks }: Piece, part: Part, isOutermost: boolean): Promise<void> {
  const body = Buffer.concat(chunks);
  part.unpack(body.length);
  const bytes = await undoTransfer(node, body, part);
  const isDigested = node.parentNode && node.parentNode.multipart === "digest";
  if (isDigested && node.headers && !node.headers.hasHeader("content-type")) {
    return readAs("mail", bytes, part);
  }
  function readText() {
    const text = decodeBody(bytes, node.charset || "", part);
    if (PGP_MESSAGE.test(text)) part.fail("is encrypted");
    const isVerbatim = isOutermost && bytes === body && !node.flowed;
    part.text(
      node.flowed ? libmime.decodeFlowed(text, node.delSp) : text,
      isVerbatim ? "verbatim" : undefined,
    );
  }
  await readInner(bytes, part, {
    name: node.filename || "",
    type: node.contentType || "",
    readText,
  });
}

export async function readMessage({ bytes, line, isAlone }: Message, message: Part): Promise<void> {
  if (!bytes) throw overLimit("is", LIMITS.fileBytes, "MiB");
  // The line of a message in a mailbox is already its part's.
  const blankLines = isAlone ? line - 1 : 0;
  const pieces = await split(bytes);
  const charset = pieces.find(({ node }) => node.charset)?.node.charset || "";
  for (const found of pieces) {
    const { node, number, headersAt, bodyAt } = found;
    const piece = { ...found, headersAt: headersAt + blankLines };
    const label = node.filename || node.contentType || "text/plain";
    const name = number.length > 0 ? `part ${number.join(".")} (${label})` : `body (${label})`;
    readHeaders(piece, name, message, charset.toLowerCase());
    if (node.parentNode && node.parentNode.multipart === "encrypted") continue;
    const part = message.inner(node.root && node.multipart ? undefined : name, bodyAt + blankLines);
    await part.attempt(async () => {
      if (ENCRYPTED_TYPE.test(node.contentType || "")) {
        throw new Error("is encrypted, or sealed in a signature");
      }
      if (node.multipart) readMultipart(piece, part);
      else await readBody(piece, part, message.isOutermost);
    });
  }
}

/** A mail or a mailbox that is attached to something. */
export async function readMail(bytes: Buffer, part: Part): Promise<void> {
  let count = 0;
  for await (const message of splitMailbox([bytes])) {
    count += 1;
    await readMessage(message, message.isAlone ? part : part.inner(`message ${count}`));
  }
}
