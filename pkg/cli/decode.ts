// The one place where the CLI turns a file's bytes into text. It never guesses: text decoded
// wrongly would be judged as gibberish, and could pass as clean.

import { createReadStream } from "node:fs";
import { CliError, errorAt } from "./exit.js";

/** The path that stands for standard input. */
export const STDIN = "-";

/** A path as messages show it. */
export function nameOf(path: string): string {
  return path === STDIN ? "(standard input)" : path;
}

const HEAD_BYTES = 1024;
const LF = 0x0a;

function encodingOf(head: Buffer, name: string): string {
  const start = head.toString("hex", 0, 4);
  if (start === "fffe0000" || start === "0000feff") {
    throw new CliError(`${name}:1: UTF-32 is not supported; save the file as UTF-8`);
  }
  if (start.startsWith("fffe")) return "utf-16le";
  if (start.startsWith("feff")) return "utf-16be";
  // Unmarked UTF-16 is often valid UTF-8 too. A stray NUL, though, is still text to be judged.
  const sample = head.subarray(0, HEAD_BYTES);
  const nuls = sample.filter((byte) => byte === 0).length;
  if (nuls > 2 && nuls * 32 > sample.length) {
    const cause = "binary, or UTF-16 without a byte-order mark";
    throw new CliError(`${name}:1: many NUL bytes, so it is ${cause}; save it as UTF-8 text`);
  }
  return "utf-8";
}

/** The file's chunks, of which the first is long enough to tell the encoding from. */
async function* readChunks(path: string): AsyncGenerator<Buffer> {
  let head: Buffer | undefined = Buffer.alloc(0);
  for await (const chunk of path === STDIN ? process.stdin : createReadStream(path)) {
    if (head === undefined) {
      yield chunk;
      continue;
    }
    head = Buffer.concat([head, chunk]);
    if (head.length >= HEAD_BYTES) {
      yield head;
      head = undefined;
    }
  }
  if (head) yield head;
}

/** Cuts after each line feed, so that the piece in which decoding fails tells the line. */
function* cutAtLines(chunk: Buffer, encoding: string): Generator<Buffer> {
  const width = encoding === "utf-16le" ? 2 : 1;
  for (let start = 0; start < chunk.length; ) {
    const feed = chunk.indexOf(LF, start);
    const end = feed < 0 ? chunk.length : feed + width;
    yield chunk.subarray(start, end);
    start = end;
  }
}

/** The text in pieces, without a byte-order mark and with every line ending as "\n". */
async function* decode(path: string, onBytes?: (count: number) => void): AsyncGenerator<string> {
  const name = nameOf(path);
  let decoder: TextDecoder | undefined;
  let line = 1;
  let afterCr = false;
  try {
    for await (const chunk of readChunks(path)) {
      decoder ??= new TextDecoder(encodingOf(chunk, name), { fatal: true });
      for (const bytes of cutAtLines(chunk, decoder.encoding)) {
        const raw = decoder.decode(bytes, { stream: true });
        onBytes?.(bytes.length);
        if (raw === "") continue;
        // A chunk can end between the two halves of a CRLF.
        const piece = raw.slice(afterCr && raw[0] === "\n" ? 1 : 0).replace(/\r\n?/g, "\n");
        afterCr = raw.endsWith("\r");
        line += piece.split("\n").length - 1;
        yield piece;
      }
    }
    // This throws if the file ends inside a character.
    decoder?.decode();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ERR_ENCODING_INVALID_ENCODED_DATA") {
      throw errorAt(name, error);
    }
    const encoding = decoder?.encoding.toUpperCase();
    throw new CliError(`${name}:${line}: not valid ${encoding}; save the file as UTF-8`);
  }
}

export async function readText(path: string): Promise<string> {
  let text = "";
  for await (const piece of decode(path)) text += piece;
  return text;
}

/** Streams the lines that are not blank, numbered from 1 as an editor numbers them. */
export async function* readLines(
  path: string,
  onBytes?: (count: number) => void,
): AsyncGenerator<{ line: number; text: string }> {
  let line = 1;
  let text = "";
  for await (const piece of decode(path, onBytes)) {
    const [first, ...others] = piece.split("\n");
    text += first;
    for (const next of others) {
      if (text.trim() !== "") yield { line, text };
      line += 1;
      text = next;
    }
  }
  if (text.trim() !== "") yield { line, text };
}

/** Parses a JSON object; `place` is where an error is said to be. */
export function parseObject(json: string, place: string): Record<string, unknown> {
  let value: unknown;
  try {
    // Trimming also drops the byte-order mark that joining files with `cat` leaves on a line.
    value = JSON.parse(json.trim());
  } catch (error) {
    throw new CliError(`${place}: not valid JSON: ${(error as Error).message}`);
  }
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    throw new CliError(`${place}: expected a JSON object`);
  }
  return value as Record<string, unknown>;
}

export async function readJsonObject(path: string): Promise<Record<string, unknown>> {
  return parseObject(await readText(path), nameOf(path));
}
