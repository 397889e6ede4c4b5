// JSON-RPC on stdio: a message, or a batch of them, to a line.

import type { Readable, Writable } from "node:stream";
import type { Edit } from "../../screening/edits.js";
import { type Fields, isFields, type Path } from "../../screening/paths.js";

const NEWLINE = 0x0a;

/** Each line with its line break, as the bytes that came. */
export async function* linesOf(stream: Readable): AsyncGenerator<Buffer> {
  let begun: Buffer[] = [];
  for await (const chunk of stream as AsyncIterable<Buffer>) {
    let start = 0;
    for (let end = chunk.indexOf(NEWLINE); end >= 0; end = chunk.indexOf(NEWLINE, start)) {
      yield Buffer.concat([...begun, chunk.subarray(start, end + 1)]);
      [begun, start] = [[], end + 1];
    }
    if (start < chunk.length) begun.push(chunk.subarray(start));
  }
  if (begun.length > 0) yield Buffer.concat(begun);
}

/** Resolves when the data has left or the reader has gone, so that a slow reader slows the writer. */
export const write = (stream: Writable, data: Buffer | string) =>
  new Promise<void>((resolve) => stream.write(data, () => resolve()));

export const lineOf = (message: Fields) => `${JSON.stringify({ jsonrpc: "2.0", ...message })}\n`;

/** Undefined if the line is not JSON. */
export function parsed(line: Buffer): unknown {
  try {
    return JSON.parse(line.toString());
  } catch {
    return undefined;
  }
}

export const messagesIn = (body: unknown): unknown[] => (Array.isArray(body) ? body : [body]);

/**
 * The edits that make `after` of `before`, to be made in the line itself: written anew, it would
 * lose the digits of large integers.
 */
export function editsBetween(before: unknown, after: unknown, path: Path = []): Edit[] {
  if (before === after) return [];
  if (Array.isArray(before) && Array.isArray(after)) {
    if (before.length === after.length) {
      return before.flatMap((item, i) => editsBetween(item, after[i], [...path, i]));
    }
    const kept = new Set(after);
    const gone = before.flatMap((item, i): Edit[] =>
      kept.has(item) ? [] : [[[...path, i], undefined]],
    );
    if (before.length - gone.length === after.length) return gone;
  } else if (isFields(before) && isFields(after)) {
    if (Object.keys(after).every((key) => Object.hasOwn(before, key))) {
      const left = new Map(Object.entries(after));
      return Object.keys(before).flatMap((key) =>
        editsBetween(before[key], left.get(key), [...path, key]),
      );
    }
  }
  return [[path, after]];
}
