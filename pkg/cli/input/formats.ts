// Reads a file as rows, in the format that its name or its first line tells.

import { extname } from "node:path";
import { CliError, FormatError } from "../exit.js";
import { oneOf } from "../options.js";
import { type DecodeOptions, type Line, nameOf, readLines } from "./decode.js";
import { type Entry, isBlank } from "./fields.js";
import { JsonReader } from "./json-reader.js";
import { readTable, type TableOptions } from "./table.js";

const FORMATS = ["text", "json", "jsonl", "csv", "tsv"] as const;
type Format = (typeof FORMATS)[number];

export const FILE_OPTIONS = {
  "input-format": { type: "string" },
  encoding: { type: "string" },
  delimiter: { type: "string" },
  "no-header": { type: "boolean" },
} as const;

export const FILE_HELP = `  --input-format NAME    text, json, jsonl, csv or tsv; detected by default
  --encoding NAME        For files without a byte-order mark, such as shift_jis; UTF-8,
                         UTF-16 and Windows-1252 are detected
  --delimiter CHAR       The character between a table's cells, or "tab"; detected by default
  --no-header            Tables have no header, and their columns are named 1, 2, ...`;

export type FileFlags = Partial<
  Record<"input-format" | "encoding" | "delimiter", string | undefined>
> & {
  "no-header"?: boolean | undefined;
};

export interface FileOptions extends DecodeOptions {
  format?: Format | undefined;
  delimiter?: string | undefined;
  noHeader?: boolean | undefined;
}

function encodingOption(label: string): string {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    throw new CliError(`--encoding must be a name such as windows-1251 or gbk, not "${label}"`);
  }
}

export function fileOptionsFrom(flags: FileFlags): FileOptions {
  const format = flags["input-format"];
  const delimiter = flags.delimiter?.replace(/^(tab|\\t)$/i, "\t");
  if (delimiter !== undefined && !/^[^"\r\n]$/.test(delimiter)) {
    throw new CliError(`--delimiter must be one character or "tab", not "${delimiter}"`);
  }
  return {
    format: format === undefined ? undefined : oneOf("--input-format", format, FORMATS),
    encoding: flags.encoding === undefined ? undefined : encodingOption(flags.encoding),
    delimiter,
    noHeader: flags["no-header"],
  };
}

export function formatByName(path: string): Format | undefined {
  const extension = extname(path).slice(1).toLowerCase().replace("ndjson", "jsonl");
  return FORMATS.find((format) => format === extension);
}

const HEAD_LINES = 200;
/** Files named .jsonl also hold one array, or objects printed over many lines. */
const JSON_DOCUMENT = /^(\[\s*(\{|$)|\{$)/;

/** The first lines, and all the lines. Standard input cannot be read twice. */
async function peek(source: AsyncGenerator<Line>, enough: (head: Line[]) => boolean) {
  const head: Line[] = [];
  while (!enough(head)) {
    const next = await source.next();
    if (next.done) break;
    head.push(next.value);
  }
  async function* all() {
    try {
      yield* head;
      yield* source;
    } finally {
      await source.return(undefined);
    }
  }
  return { head, lines: all() };
}

interface EntryOptions extends FileOptions {
  isHeader: NonNullable<TableOptions["isHeader"]>;
  /** What stands for a line of JSONL that is not JSON. Without it, such a line ends the file. */
  onBadLine?: ((line: Line, error: FormatError) => Entry) | undefined;
}

async function* readJsonLines(name: string, lines: AsyncIterable<Line>, options: EntryOptions) {
  for await (const line of lines) {
    const reader = new JsonReader(name, false);
    let rows: Entry[];
    try {
      rows = [...reader.read(line)];
      reader.end();
    } catch (error) {
      if (!(error instanceof FormatError && options.onBadLine)) throw error;
      rows = [options.onBadLine(line, error)];
    }
    yield* rows;
  }
}

/** Streams the rows of JSON, JSONL or a table. */
export async function* readEntries(path: string, options: EntryOptions): AsyncGenerator<Entry> {
  const name = nameOf(path);
  const start = await peek(readLines(path, options), (head) => !isBlank(head.at(-1)?.text ?? ""));
  const first = start.head.at(-1)?.text.trim() ?? "";
  const format = options.format ?? formatByName(path) ?? (/^[[{]/.test(first) ? "jsonl" : "csv");

  if (format === "csv" || format === "tsv") {
    const { head, lines } = await peek(start.lines, (head) => head.length >= HEAD_LINES);
    const hasTabs = format === "tsv" && head.some(({ text }) => text.includes("\t"));
    yield* readTable(name, head, lines, {
      delimiter: options.delimiter ?? (hasTabs ? "\t" : undefined),
      isHeader: options.noHeader ? undefined : options.isHeader,
    });
  } else if (format === "json" || JSON_DOCUMENT.test(first)) {
    const reader = new JsonReader(name, true);
    for await (const line of start.lines) yield* reader.read(line);
    reader.end();
  } else {
    yield* readJsonLines(name, start.lines, options);
  }
}
