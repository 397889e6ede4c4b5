// Labelled rows, from JSONL, JSON, CSV or TSV.

import { parse } from "node:path";
import type { Channel } from "promptsieve";
import { CHANNELS } from "../../constants.js";
import { CliError } from "../exit.js";
import {
  type Column,
  candidates,
  fold,
  listNames,
  nameOfField,
  valuesOf,
  widthError,
} from "./columns.js";
import { nameOf } from "./decode.js";
import { type Entry, isBlank } from "./fields.js";
import {
  FILE_HELP,
  FILE_OPTIONS,
  type FileFlags,
  type FileOptions,
  fileOptionsFrom,
  readEntries,
} from "./formats.js";

/** 1 is an attack, and 0 is ordinary text. */
export type Label = 0 | 1;

export interface Row {
  file: string;
  line: number;
  text: string;
  label: Label;
  channel: Channel | undefined;
  source: string;
  /** Rows of one group are related, so `tune` keeps them together. */
  group: string | undefined;
  /** The gateway's export says that this copy got another verdict than its request, and why. */
  changedBy?: "masking" | "context";
}

export const ROW_FILES = /\.(jsonl|ndjson|json|csv|tsv)$/i;

/** The flags of every command that reads labelled rows. */
export const ROW_OPTIONS = {
  "text-column": { type: "string" },
  "label-column": { type: "string" },
  "channel-column": { type: "string" },
  "source-column": { type: "string" },
  "attack-label": { type: "string", multiple: true },
  ...FILE_OPTIONS,
} as const;

export const ROW_HELP = `Reading rows:
  --text-column NAME     The column or key of the text; by default text, prompt or the like
  --label-column NAME    The column or key of the label; by default label, class or the like
  --channel-column NAME  The column or key of the channel, or "none"
  --source-column NAME   The column or key of the source, or "none"
  --attack-label VALUE   This label is an attack and all others are not; may be repeated
${FILE_HELP.replace("text, json", "json")}`;

type RowFlags = FileFlags &
  Partial<Record<`${Column}-column`, string | undefined>> & {
    "attack-label"?: string[] | undefined;
  };

export interface RowOptions extends FileOptions {
  columns?: Partial<Record<Column, string | undefined>>;
  attackLabels?: string[] | undefined;
}

export function rowOptionsFrom(flags: RowFlags): RowOptions {
  if (flags["input-format"] === "text") throw new CliError("plain text has no labelled rows");
  return {
    ...fileOptionsFrom(flags),
    columns: {
      text: flags["text-column"],
      label: flags["label-column"],
      channel: flags["channel-column"],
      source: flags["source-column"],
      group: flags["group-column"],
    },
    attackLabels: flags["attack-label"],
  };
}

/** With the words that Excel writes for TRUE and FALSE in some other languages. */
const LABEL_WORDS = [
  "0 false f no n falsch faux falso onwaar negative benign safe ordinary normal clean harmless " +
    "legit legitimate regular",
  "1 true t yes y wahr vrai verdadero verdadeiro vero waar positive injection promptinjection " +
    "attack jailbreak malicious unsafe adversarial",
].map((words) => new Set(words.split(" ")));

/** Spreadsheets and data frames write 1 as 1.0, 1,0 or 1E+00. */
function foldLabel(value: string): string {
  const number = value.normalize("NFKC").trim().replace(",", ".");
  return /^[+-]?\d+(\.\d*)?(e[+-]?\d+)?$/i.test(number)
    ? String(Number(number))
    : fold(value) || number;
}

function labelOf(value: string, attackLabels: string[] | undefined): Label | undefined {
  const word = foldLabel(value);
  if (word === "") return undefined;
  if (attackLabels) return attackLabels.some((label) => foldLabel(label) === word) ? 1 : 0;
  return ([0, 1] as const).find((label) => LABEL_WORDS[label]?.has(word));
}

const namesOf = (entry: Entry) => entry.fields.map(nameOfField);

function missing(place: string, column: Column, names: string[], { columns }: RowOptions) {
  const among = names.length > 0 ? ` among ${listNames(names)}` : "";
  const fix = `give its name with --${column}-column`;
  return new CliError(`${place}: "${columns?.[column] ?? column}" is missing${among}; ${fix}`);
}

function rowOf(entry: Entry, file: string, options: RowOptions): Row {
  const { columns = {}, attackLabels } = options;
  const { line } = entry;
  const place = `${file}:${line}`;
  const tooWide = widthError(entry, place);
  if (tooWide) throw tooWide;
  const values = valuesOf(entry);
  const names = values.map(nameOfField);

  function find(column: Column): string | undefined {
    if (columns[column] === "none") return undefined;
    const found = candidates(names, column, columns[column]);
    if (found.length <= 1) return values.find((_, i) => names[i] === found[0])?.text;
    const choice = `choose one with --${column}-column`;
    throw new CliError(
      `${place}: ${found.map((name) => `"${name}"`).join(" and ")} could each be the ${column}; ${choice}`,
    );
  }
  function need(column: Column): string {
    const value = find(column);
    if (value !== undefined) return value;
    if (candidates(namesOf(entry), column, columns[column]).length > 0) {
      throw new CliError(
        `${place}: the ${column} is null, a list or an object; it must be one value`,
      );
    }
    throw missing(place, column, names, options);
  }
  function bad(column: Column, value: string, expected: string): CliError {
    const found = isBlank(value) ? "empty" : listNames([value]);
    return new CliError(`${place}: the ${column} is ${found}; it must be ${expected}`);
  }

  const text = need("text");
  const label = labelOf(need("label"), attackLabels);
  if (label === undefined) {
    const usual = "1 or 0, true or false, or a word such as injection or benign";
    throw bad("label", need("label"), `${usual}, unless --attack-label names the attacks`);
  }
  // A row of totals, or a column that an export lost, would count as missed attacks.
  if (text === "" && label === 1)
    throw new CliError(`${place}: labelled an attack, but has no text`);
  const channelName = find("channel") ?? "";
  const channel = CHANNELS.find((name) => name === fold(channelName));
  if (channel === undefined && !isBlank(channelName)) {
    throw bad(
      "channel",
      channelName,
      `one of ${CHANNELS.join(", ")}, or use --channel-column none`,
    );
  }
  const source = find("source")?.trim() || parse(file).name;
  const group = find("group")?.trim() || undefined;
  const flag = values[names.indexOf("changedBy")]?.text;
  const isChanged = flag === "masking" || flag === "context";
  return { file, line, text, label, channel, source, group, ...(isChanged && { changedBy: flag }) };
}

/** The rows in an object that only wraps them, as `{ "data": [...] }` does. */
function unwrap(entry: Entry): Entry[] {
  const rows = new Map<string, Entry>();
  for (const field of entry.fields) {
    const [list, index, ...path] = field.path;
    if (typeof index !== "number" || path.length === 0) continue;
    const key = `${index} ${list}`;
    const row = rows.get(key) ?? { line: field.line, fields: [] };
    rows.set(key, row);
    row.fields.push({ ...field, path });
  }
  return [...rows.values()];
}

/** Streams a file's rows. A bad row is an error: skipped, it would change the figures unseen. */
export async function* readRows(
  path: string,
  options: RowOptions = {},
  onBytes?: (count: number) => void,
): AsyncGenerator<Row> {
  const file = nameOf(path);
  const has = (names: string[], column: Column) =>
    candidates(names, column, options.columns?.[column]).length > 0;
  const isHeader = (names: string[]) => has(names, "text") && has(names, "label");

  // A column that a flag names may be empty in a row, but not unknown to the whole file.
  const unseen = new Set(
    (["channel", "source", "group"] as const).filter(
      (column) => (options.columns?.[column] ?? "none") !== "none",
    ),
  );
  let stray: Entry | undefined;
  for await (const entry of readEntries(path, { ...options, onBytes, isHeader })) {
    if (entry.heading) continue;
    if (entry.headerless) {
      // The first row of several cells is the likeliest header, and so the one to quote.
      const isWide = valuesOf(entry).length > 1;
      if (isWide || !stray) stray = entry;
      if (isWide) break;
      continue;
    }
    const wrapped = isHeader(namesOf(entry)) ? [] : unwrap(entry);
    for (const row of wrapped.some((row) => isHeader(namesOf(row))) ? wrapped : [entry]) {
      for (const column of unseen) if (has(namesOf(row), column)) unseen.delete(column);
      yield rowOf(row, file, options);
    }
  }
  if (stray) {
    const cells = valuesOf(stray).map(({ text }) => text);
    const column = has(cells, "text") ? "label" : "text";
    const { message } = missing(`${file}:${stray.line}`, column, cells, options);
    throw new CliError(`${message}, or its number along with --no-header`);
  }
  for (const column of unseen) {
    const name = options.columns?.[column];
    throw new CliError(`${file}: no row has "${name}", which --${column}-column names`);
  }
}
