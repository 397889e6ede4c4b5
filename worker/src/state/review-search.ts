// Which reviews a list holds, as SQL.

import type { Channel } from "promptsieve";

export const FILTERS = {
  open: "label IS NULL",
  marked: "label IS NOT NULL",
  disagreements: "other_decision IS NOT NULL",
  all: "1",
};

export interface Query {
  filter: keyof typeof FILTERS;
  signal?: string | undefined;
  channel?: Channel | undefined;
  /** The id of an A/B test. */
  test?: string | undefined;
  /** What an operator typed, and its digest, since that is all that is stored of a caller's id. */
  search?: { words: string; digest: string } | undefined;
}

export type Condition = [sql: string, ...values: (string | number)[]];

/** What a search was taken to be. */
export type Matched = "id" | "user" | "session" | "text";

/** A shorter start of an id would be taken for one by chance. */
const MIN_PREFIX = 8;

const idStartsWith = (start: string): Condition => ["id > ? AND id < ?", start, `${start}~`];

export function allOf(conditions: Condition[]): Condition {
  const sql = conditions.map(([one]) => `(${one})`).join(" AND ");
  return [sql, ...conditions.flatMap(([, ...values]) => values)];
}

/** An id that some review has wins over the same letters in a text, unless it is put in quotes. */
export function readingOf(
  { words, digest }: NonNullable<Query["search"]>,
  isFound: (condition: Condition) => boolean,
): [Matched, Condition] {
  const quoted = /^"(.+)"$/s.exec(words)?.[1];
  // The verdicts of a batch, and a stopped reply, have their request's id before a dot.
  const [ofRequest, ...bounds] = idStartsWith(`${words}.`);
  const readings: [Matched, Condition][] = [
    ["id", [`id = ? OR (${ofRequest})`, words, ...bounds]],
    ["user", ["user_digest IN (?, ?)", digest, words]],
    ["session", ["session_digest IN (?, ?)", digest, words]],
  ];
  if (words.length >= MIN_PREFIX) readings.push(["id", idStartsWith(words)]);
  const named = quoted ? undefined : readings.find(([, condition]) => isFound(condition));
  return named ?? ["text", ["instr(lower(text), lower(?)) > 0", quoted ?? words]];
}

export function conditionsOf({ filter, signal, channel, test }: Query): Condition[] {
  const conditions: Condition[] = [[FILTERS[filter]]];
  if (channel) conditions.push(["entry ->> 'channel' = ?", channel]);
  if (test) conditions.push(["test_id = ?", test]);
  if (signal) {
    const sql = "EXISTS (SELECT 1 FROM json_each(entry, '$.signals') WHERE value ->> 'id' = ?)";
    conditions.push([sql, signal]);
  }
  return conditions;
}
