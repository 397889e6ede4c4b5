// The one place where the CLI turns a file's bytes into text.

import { createReadStream } from "node:fs";
import { CliError, errorAt, note } from "../exit.js";
import { decoderFor, HEAD_BYTES } from "./encodings.js";

/** The path that stands for standard input. */
export const STDIN = "-";

/** A path as messages show it. */
export function nameOf(path: string): string {
  return path === STDIN ? "(standard input)" : path;
}

export interface DecodeOptions {
  encoding?: string | undefined;
  onBytes?: ((count: number) => void) | undefined;
  /** The file's bytes, where it has been opened already. A pipe cannot be opened twice. */
  chunks?: AsyncIterable<Buffer> | undefined;
}

/** Numbered from 1, as an editor numbers it. */
export interface Line {
  line: number;
  text: string;
}

const LF = 0x0a;
/** Half of what a string can hold. */
const MAX_UNITS = 2 ** 28;
let stdinTaken = false;

/** A second reader of standard input would find it empty, and so clean. */
function open(path: string): AsyncIterable<Buffer> {
  if (path !== STDIN) return createReadStream(path);
  if (stdinTaken) throw new Error("can be read only once");
  stdinTaken = true;
  return process.stdin;
}

function append(text: string, more: string, path: string): string {
  if (text.length + more.length <= MAX_UNITS) return text + more;
  throw new CliError(`${nameOf(path)}: has a text or a line of over ${MAX_UNITS} characters`);
}

/** The file's chunks, of which the first is long enough to tell the encoding from. */
async function* readChunks(
  path: string,
  wantsMore?: (head: Buffer) => boolean,
): AsyncGenerator<Buffer> {
  let head: Buffer | undefined = Buffer.alloc(0);
  for await (const chunk of open(path)) {
    if (head === undefined) {
      yield chunk;
      continue;
    }
    head = Buffer.concat([head, chunk]);
    if (head.length >= HEAD_BYTES && !wantsMore?.(head)) {
      yield head;
      head = undefined;
    }
  }
  if (head) yield head;
}

/** The start of a file, and all its chunks. */
export async function peekBytes(path: string, wantsMore: (head: Buffer) => boolean) {
  const rest = readChunks(path, wantsMore);
  const head: Buffer = (await rest.next()).value;
  async function* all() {
    try {
      yield head;
      yield* rest;
    } finally {
      await rest.return(undefined);
    }
  }
  return { head, chunks: all() };
}

/** Cuts after each line feed, so that the piece in which decoding fails tells the line. */
function* cutAtLines(chunk: Buffer, encoding: string | undefined): Generator<Buffer> {
  const width = encoding === "utf-16le" ? 2 : 1;
  for (let start = 0; start < chunk.length; ) {
    const feed = chunk.indexOf(LF, start);
    const end = feed < 0 ? chunk.length : feed + width;
    yield chunk.subarray(start, end);
    start = end;
  }
}

/** The text in pieces, without a byte-order mark and with every line ending as "\n". */
async function* decode(path: string, options: DecodeOptions): AsyncGenerator<string> {
  const name = nameOf(path);
  let decoder: ReturnType<typeof decoderFor> | undefined;
  let line = 1;
  let afterCr = false;
  const onWestern = () =>
    note(`${name}:${line}: not UTF-8, so read as Windows-1252; --encoding names another`);

  function pieceOf(bytes?: Buffer): string {
    let raw: string;
    try {
      raw = decoder?.decode(bytes) ?? "";
    } catch (error) {
      throw errorAt(`${name}:${line}`, error);
    }
    if (raw === "") return raw;
    // A chunk can end between the two halves of a CRLF.
    const piece = raw.slice(afterCr && raw[0] === "\n" ? 1 : 0).replace(/\r\n?/g, "\n");
    afterCr = raw.endsWith("\r");
    line += piece.split("\n").length - 1;
    return piece;
  }

  try {
    for await (const chunk of options.chunks ?? readChunks(path)) {
      decoder ??= decoderFor(chunk, options.encoding, onWestern);
      for (const bytes of cutAtLines(chunk, decoder.encoding)) {
        options.onBytes?.(bytes.length);
        yield pieceOf(bytes);
      }
    }
    yield pieceOf();
  } catch (error) {
    throw errorAt(name, error);
  }
}

export async function readText(path: string, options: DecodeOptions = {}): Promise<string> {
  let text = "";
  for await (const piece of decode(path, options)) text = append(text, piece, path);
  return text;
}

export async function* readLines(path: string, options: DecodeOptions = {}): AsyncGenerator<Line> {
  let line = 1;
  let text = "";
  for await (const piece of decode(path, options)) {
    const [first = "", ...others] = piece.split("\n");
    text = append(text, first, path);
    for (const next of others) {
      yield { line, text };
      line += 1;
      text = next;
    }
  }
  if (text !== "") yield { line, text };
}

export async function readJsonObject(path: string): Promise<Record<string, unknown>> {
  const name = nameOf(path);
  const json = await readText(path);
  let value: unknown;
  try {
    value = JSON.parse(json);
  } catch (error) {
    // The parser's message may quote the file, and a configuration may hold a key.
    const place = / at position \d+/.exec((error as Error).message)?.[0] ?? "";
    throw new CliError(`${name}: not valid JSON${place}`);
  }
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    throw new CliError(`${name}: expected a JSON object`);
  }
  return value as Record<string, unknown>;
}
