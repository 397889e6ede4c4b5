// Cuts a mailbox (mbox) into messages as it streams. A single mail comes out as one message.

import { wideEncodingOf } from "../../input/encodings.js";
import { hasExtension, MAILBOX_NAMES, startsMessage } from "../kinds.js";
import { LIMITS } from "../limits.js";

export interface Message {
  /** With "\n" or "\r\n" for line endings. None for a message over the limit. */
  bytes: Buffer | undefined;
  line: number;
  /** The file has no other message. */
  isAlone: boolean;
}

type Chunks = AsyncIterable<Buffer> | Buffer[];

/** One character for each byte, without what an editor or a shell did to the file as a whole. */
async function* normalized(chunks: Chunks): AsyncGenerator<string> {
  let convert: ((chunk: Buffer) => string) | undefined;
  let endsLinesInCr: boolean | undefined;
  for await (const chunk of chunks) {
    if (!convert) {
      const wide = wideEncodingOf(chunk);
      const decoder = wide && new TextDecoder(wide);
      convert = (bytes) =>
        (decoder ? Buffer.from(decoder.decode(bytes, { stream: true })) : bytes).toString("latin1");
    }
    let text = convert(chunk);
    if (endsLinesInCr === undefined) {
      text = text.replace(/^\xef\xbb\xbf/, "");
      endsLinesInCr = text.includes("\r") && !text.includes("\n");
    }
    yield endsLinesInCr ? text.replaceAll("\r", "\n") : text;
  }
}

/** Whole lines with their endings, a batch for each chunk. A line over the limit comes in pieces. */
async function* linesOf(chunks: Chunks): AsyncGenerator<string[]> {
  let rest = "";
  for await (const text of normalized(chunks)) {
    const end = text.lastIndexOf("\n") + 1;
    if (end > 0 || rest.length > LIMITS.fileBytes) {
      yield end > 0 ? (rest + text.slice(0, end)).split(/(?<=\n)/) : [rest];
      rest = "";
    }
    rest += text.slice(end);
  }
  // The last item only pushes out the line before it, which waits to see what follows.
  yield [rest, ""];
}

/** A file is a mailbox if its name says so, or if it starts as one. */
export async function* splitMailbox(chunks: Chunks, name = ""): AsyncGenerator<Message> {
  let isMailbox = false;
  let pieces: string[] = [];
  let size = 0;
  let start = 1;
  let number = 0;
  let line: string | undefined;

  function take(isAlone: boolean): Message {
    const bytes = size > LIMITS.fileBytes ? undefined : Buffer.from(pieces.join(""), "latin1");
    [pieces, size] = [[], 0];
    return { bytes, line: start, isAlone };
  }

  let count = 0;
  for await (const batch of linesOf(chunks)) {
    for (const next of batch) {
      const current = line;
      line = next;
      if (current === undefined) continue;
      number += 1;
      if (size === 0 && current.trim() === "") continue;
      const isStart = startsMessage(current, next);
      if (size === 0) isMailbox = isStart || hasExtension(name, ...MAILBOX_NAMES);
      else if (isMailbox && isStart) {
        yield take(false);
        count += 1;
      }
      if (size === 0) start = number;
      size += current.length;
      // A mailbox puts ">" before a line of a message that starts with "From ".
      if (size <= LIMITS.fileBytes)
        pieces.push(isMailbox ? current.replace(/^>(?=>*From )/, "") : current);
    }
  }
  yield take(count === 0);
}
