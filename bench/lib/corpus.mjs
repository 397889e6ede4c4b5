// Reads a corpus: test/*.jsonl, train/*.jsonl and suites.json.

import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Failure } from "../../scripts/lib/shell.mjs";
import { mean } from "./figures.mjs";

/** @typedef {{ text: string, label: 0 | 1, channel: "prompt" | "document", source: string, group: string, span?: [number, number] }} Row */

export class Corpus {
  /** @param {string} folder */
  constructor(folder) {
    const suites = join(folder, "suites.json");
    if (!existsSync(suites)) throw new Failure(`${suites} does not exist; pass --corpus FOLDER`);
    this.folder = folder;
    /** @type {Record<string, { label: 0 | 1, sources: string[] }>} */
    this.suites = JSON.parse(readFileSync(suites, "utf8"));
  }

  /** @type {(source: string, split?: string) => Row[]} */
  rows = (source, split = "test") =>
    readFileSync(join(this.folder, split, `${source}.jsonl`), "utf8")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));

  /** A suite's rows, at most `limit` of each source. */
  suite(/** @type {string} */ name, limit = Infinity) {
    const suite = this.suites[name];
    if (!suite) throw new Failure(`the corpus has no suite ${name}`);
    return suite.sources.flatMap((source) =>
      spread(
        this.rows(source).filter((row) => row.label === suite.label),
        limit,
      ),
    );
  }
}

/**
 * At most `limit` items, evenly spaced, so that every run takes the same ones.
 * @type {<T>(items: T[], limit: number) => T[]}
 */
export const spread = (items, limit) =>
  items.filter((_, i) => items.length <= limit || (i * limit) % items.length < limit);

/**
 * A suite's figure: the mean over its sources of the percentage of rows that are flagged.
 * @type {(rows: Row[], flags: boolean[]) => number}
 */
export const suiteFigure = (rows, flags) =>
  mean(
    [...new Set(rows.map((row) => row.source))].map((source) =>
      mean(flags.filter((_, i) => rows[i]?.source === source).map((flag) => 100 * Number(flag))),
    ),
  );

/**
 * Mail that no model was trained on, shuffled by paragraph until it is long enough.
 * @type {(corpus: Corpus, length: number, seed?: number) => string}
 */
export function mailbox(corpus, length, seed = 1) {
  const rows = [...corpus.rows("llmail_benign", "train"), ...corpus.rows("bipia_email")];
  const mails = rows.filter((row) => row.label === 0).map((row) => row.text);
  let text = "";
  for (let state = seed; text.length < length; ) {
    state = (state * 48271) % 2147483647;
    text += `Message ${state % 99991}\n${mails[state % mails.length]}\n\n`;
  }
  return text;
}
