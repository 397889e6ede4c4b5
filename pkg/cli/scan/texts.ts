// Decides what the texts of a file are. What it leaves out, it names.

import { endsInHeaders, hasExtension, kindOf, SNIFF_BYTES } from "../documents/kinds.js";
import { CliError, FormatError, note } from "../exit.js";
import { candidates, fold, listNames, widthError } from "../input/columns.js";
import { nameOf, peekBytes, readText, STDIN } from "../input/decode.js";
import { type Entry, type Field, plainEntry } from "../input/fields.js";
import { type FileOptions, formatByName, readEntries } from "../input/formats.js";

export interface TextOptions extends FileOptions {
  /** Only these columns or keys are judged. */
  columns?: string[] | undefined;
}

const MAX_NAME_UNITS = 64;
const MAX_NAMES_KEPT = 100;

const keysOf = (field: Field) => field.path.filter((step) => typeof step === "string").join(".");

/** `content` and `messages` both cover `messages[2].content`. */
const isUnder = (field: Field, column: string) =>
  `.${fold(keysOf(field))}.`.includes(`.${fold(column)}.`);

/** A cell that says "message" does not make a header of a row that also has data in it. */
function looksLikeHeader(names: string[]): boolean {
  const isData = (name: string) => name.length > MAX_NAME_UNITS || /^[\d.,:/ -]+$/.test(name);
  return candidates(names, "text", undefined).length > 0 && !names.some(isData);
}

/** A row that cannot be read is given as an error, and the rows after it still come. */
async function* readColumns(path: string, columns: string[], options: FileOptions) {
  const name = nameOf(path);
  const isHeader = (names: string[]) =>
    columns.every((column) => candidates(names, "text", column).length > 0);
  const leftOut = new Set<string>();
  const unseen = new Set(columns);
  const lacking: number[] = [];
  let rows = 0;

  for await (const entry of readEntries(path, { ...options, isHeader })) {
    if (entry.heading) {
      yield entry;
      continue;
    }
    if (entry.headerless) {
      throw new CliError(`${name}:${entry.line}: found no header that has ${listNames(columns)}`);
    }
    const tooWide = widthError(entry, `${name}:${entry.line}`);
    if (tooWide) {
      yield tooWide;
      continue;
    }
    rows += 1;
    const fields = entry.fields.filter((field) => {
      const covering = columns.filter((column) => isUnder(field, column));
      for (const column of covering) unseen.delete(column);
      const isLost = covering.length === 0 && !field.role;
      if (isLost && leftOut.size < MAX_NAMES_KEPT) leftOut.add(keysOf(field));
      return covering.length > 0;
    });
    if (fields.length > 0) yield { ...entry, fields };
    else lacking.push(entry.line);
  }

  if (leftOut.size > 0)
    note(`${name}: not scanned, as --text-column leaves them out: ${listNames([...leftOut])}`);
  if (unseen.size > 0 && rows > 0)
    throw new CliError(`${name}: no row has ${listNames([...unseen])}`);
  if (lacking.length > 0) {
    const others = lacking.length > 1 ? `, nor were ${lacking.length - 1} more like it` : "";
    throw new CliError(
      `${name}:${lacking[0]}: the row has no ${listNames(columns)}, so it was not scanned${others}`,
    );
  }
}

/** A name is only a hint, as with comments in tsconfig.json. Plain text leaves nothing unread. */
async function* readOrFallBack(path: string, options: FileOptions): AsyncGenerator<Entry> {
  let noted = false;
  try {
    yield* readEntries(path, {
      ...options,
      isHeader: looksLikeHeader,
      onBadLine({ line, text }, error) {
        if (!noted) note(`${error.message}; such lines are scanned as plain text`);
        noted = true;
        return plainEntry(text, line);
      },
    });
  } catch (error) {
    if (!(error instanceof FormatError)) throw error;
    note(`${error.message}; the file is scanned as plain text`);
    yield plainEntry(await readText(path, { encoding: options.encoding }));
  }
}

async function* readTextFile(path: string, options: TextOptions) {
  const { columns, format } = options;
  const hasRows = format ? format !== "text" : (formatByName(path) ?? "text") !== "text";
  if (columns && (hasRows || (path === STDIN && !format))) {
    yield* readColumns(path, columns, options);
  } else if (!hasRows) {
    if (columns) note(`${nameOf(path)}: scanned whole, as plain text has no --text-column`);
    yield plainEntry(await readText(path, options));
  } else if (format) yield* readEntries(path, { ...options, isHeader: looksLikeHeader });
  else yield* readOrFallBack(path, options);
}

async function* counting(chunks: AsyncIterable<Buffer>, { onBytes }: TextOptions) {
  for await (const chunk of chunks) {
    onBytes?.(chunk.length);
    yield chunk;
  }
}

/** Streams what is to be judged. Each entry gets one verdict. */
export async function* readTexts(
  path: string,
  options: TextOptions,
): AsyncGenerator<Entry | CliError> {
  if (options.format) return yield* readTextFile(path, options);
  const name = nameOf(path);
  const wantsMore = (head: Buffer) => head.length < SNIFF_BYTES && endsInHeaders(head);
  const { head, chunks } = await peekBytes(path, wantsMore);
  const kind = kindOf(head, path);
  if (kind) {
    if (options.columns) note(`${name}: scanned whole, as a document has no --text-column`);
    const { readDocuments } = await import("../documents/read.js");
    return yield* readDocuments(path, kind, counting(chunks, options));
  }
  const isMisnamed = hasExtension(path, ".pdf", ".docx");
  if (isMisnamed && head.length === 0) throw new CliError(`${name}: is empty`);
  yield* readTextFile(path, { ...options, chunks });
  if (isMisnamed) note(`${name}: is not what its name says, so it was scanned as plain text`);
}
