// Labelled rows, from JSONL.

import { parse } from "node:path";
import type { Channel } from "promptsieve";
import { nameOf, parseObject, readLines } from "./decode.js";
import { CliError } from "./exit.js";
import { CHANNELS } from "./options.js";

/** 1 is an attack, and 0 is ordinary text. */
export type Label = 0 | 1;

export interface Row {
  file: string;
  line: number;
  text: string;
  label: Label;
  channel: Channel | undefined;
  source: string;
}

export const ROW_FILES = /\.(jsonl|ndjson)$/i;

const LABELS = new Map<unknown, Label>([
  [0, 0],
  [1, 1],
  [false, 0],
  [true, 1],
  ["0", 0],
  ["1", 1],
]);

function badField(place: string, key: string, expected: string, value: unknown): CliError {
  const found = value === undefined ? "is missing" : `is ${JSON.stringify(value).slice(0, 40)}`;
  return new CliError(`${place}: "${key}" ${found}; it must be ${expected}`);
}

/** Streams a file's rows. A bad row is an error: skipped, it would change the figures unseen. */
export async function* readRows(path: string, onBytes: (count: number) => void) {
  const file = nameOf(path);
  for await (const { line, text: json } of readLines(path, onBytes)) {
    const place = `${file}:${line}`;
    const fields = parseObject(json, place);

    const { text } = fields;
    if (typeof text !== "string") throw badField(place, "text", "a string", text);
    const label = LABELS.get(fields.label);
    if (label === undefined) {
      throw badField(place, "label", "1 (attack) or 0 (ordinary)", fields.label);
    }
    const channel = CHANNELS.find((name) => name === fields.channel);
    if (channel === undefined && (fields.channel ?? null) !== null) {
      throw badField(place, "channel", `one of ${CHANNELS.join(", ")}`, fields.channel);
    }
    const source = fields.source ?? parse(file).name;
    if (typeof source !== "string") throw badField(place, "source", "a string", source);

    yield { file, line, text, label, channel, source } satisfies Row;
  }
}
