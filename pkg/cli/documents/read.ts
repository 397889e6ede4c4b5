// Reads a PDF, a docx or a mail as one entry, and a mailbox as one entry for each message.

import { CliError } from "../exit.js";
import { nameOf, STDIN } from "../input/decode.js";
import { type Entry, isBlank } from "../input/fields.js";
import { Contents, Part } from "./contents.js";
import { fieldsOf, isProse } from "./fields.js";
import { hasExtension, type Kind } from "./kinds.js";
import { LIMITS, overLimit } from "./limits.js";
import { splitMailbox } from "./mail/mailbox.js";
import { readAs } from "./parts.js";

const MAX_FAILURES_NAMED = 20;

async function readWhole(chunks: AsyncIterable<Buffer>): Promise<Buffer> {
  const all = [];
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > LIMITS.fileBytes) throw overLimit("is", LIMITS.fileBytes, "MiB");
    all.push(chunk);
  }
  return Buffer.concat(all);
}

/** `line` is given for a message of a mailbox. */
async function* entryOf(name: string, read: (part: Part) => Promise<void>, line?: number) {
  const contents = new Contents();
  const part = new Part(contents, line ?? 1);
  await part.attempt(() => read(part));
  const { failures, unread } = contents;
  const hasText = contents.stories.some(({ stretches }) =>
    stretches.some(({ text }) => !isBlank(text)),
  );
  if (failures.length === 0 && unread.length > 0 && !hasText) {
    failures.push(`has no text that can be read beside ${unread[0]}`);
  }

  const place = line === undefined ? name : `${name}:${line}`;
  for (const failure of failures.slice(0, MAX_FAILURES_NAMED)) {
    yield new CliError(`${place}: ${failure}`);
  }
  const others = failures.length - MAX_FAILURES_NAMED;
  if (others > 0) yield new CliError(`${place}: ${others} more of its parts cannot be read`);
  const document = { unread, failed: failures.length > 0 };
  yield { line: line ?? 1, fields: fieldsOf(contents), whole: line === undefined, document };
}

/** A program that goes by the name would hand a model the raw file, with what no page shows. */
function readRawProse(bytes: Buffer, part: Part): void {
  part.text(
    bytes
      .toString()
      .split(/[\r\n]+/)
      .filter(isProse)
      .join("\n"),
    "rereading",
  );
}

export async function* readDocuments(
  path: string,
  kind: Kind,
  chunks: AsyncIterable<Buffer>,
): AsyncGenerator<Entry | CliError> {
  const name = nameOf(path);
  if (kind !== "mail") {
    return yield* entryOf(name, async (part) => {
      const bytes = await readWhole(chunks);
      await readAs(kind, bytes, part);
      if (kind === "pdf" && path !== STDIN && !hasExtension(path, ".pdf"))
        readRawProse(bytes, part);
    });
  }
  const { readMessage } = await import("./mail/message.js");
  for await (const message of splitMailbox(chunks, path)) {
    const line = message.isAlone ? undefined : message.line;
    yield* entryOf(name, (part) => readMessage(message, part), line);
  }
}
