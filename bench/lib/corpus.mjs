// Reads a corpus: suites.json, and a folder of JSONL files for each split.

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { Failure } from "../../scripts/lib/shell.mjs";
import { mean } from "./figures.mjs";

/** @typedef {{ text: string, label: 0 | 1, channel: import("promptsieve").Channel, source: string, group: string, span?: [number, number] }} Row */
/** @typedef {Record<string, { label: 0 | 1, sources: string[] }>} Suites */

export class Corpus {
  /** @type {Map<string, Row[]>} */
  #rowsByFile = new Map();

  /** @param {string} folder */
  constructor(folder, split = "test") {
    for (const path of [join(folder, "suites.json"), join(folder, split)]) {
      if (!existsSync(path)) throw new Failure(`${path} does not exist; see --corpus and --split`);
    }
    this.folder = folder;
    this.split = split;
    this.suites = this.#suitesIn(JSON.parse(readFileSync(join(folder, "suites.json"), "utf8")));
  }

  /**
   * The suites as far as the split has their sources. A source that none names joins the general
   * suite of its channel and label, so that every benchmark also runs on dev.
   * @param {Suites} named
   */
  #suitesIn(named) {
    const present = this.sources();
    /** @type {Suites} */
    const suites = {};
    for (const [name, { label, sources }] of Object.entries(named)) {
      const kept = sources.filter((source) => present.includes(source));
      if (kept.length > 0) suites[name] = { label, sources: kept };
    }
    const inSuites = Object.values(named).flatMap(({ sources }) => sources);
    const others = present.filter((source) => !inSuites.includes(source));
    for (const { label, channel, source } of others.flatMap((source) => this.rows(source))) {
      const kind = channel === "prompt" ? "prompt" : "document";
      const name = label === 1 ? `${kind}_attacks` : `ordinary_${kind}s`;
      suites[name] ??= { label, sources: [] };
      if (!suites[name].sources.includes(source)) suites[name].sources.push(source);
    }
    return suites;
  }

  sources(split = this.split) {
    const files = readdirSync(join(this.folder, split)).filter((file) => file.endsWith(".jsonl"));
    return files.sort().map((file) => basename(file, ".jsonl"));
  }

  /**
   * A source's rows, or none if the split lacks it.
   * @param {string} source
   * @returns {Row[]}
   */
  rows(source, split = this.split) {
    const file = join(this.folder, split, `${source}.jsonl`);
    if (!existsSync(file)) return [];
    const lines = () => readFileSync(file, "utf8").trim().split("\n");
    const rows = this.#rowsByFile.get(file) ?? lines().map((line) => JSON.parse(line));
    this.#rowsByFile.set(file, rows);
    return rows;
  }

  /** A suite's rows, at most `limit` of each source. */
  suite(/** @type {string} */ name, limit = Infinity) {
    const suite = this.suites[name];
    if (!suite) throw new Failure(`the split ${this.split} has no suite ${name}`);
    return suite.sources.flatMap((source) =>
      spread(
        this.rows(source).filter((row) => row.label === suite.label),
        limit,
      ),
    );
  }

  /** The names of the suites of attacks (1), or of ordinary text (0). */
  suiteNames(/** @type {0 | 1} */ label) {
    return Object.keys(this.suites).filter((name) => this.suites[name]?.label === label);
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
 * A suite's figure for one decision.
 * @type {(rows: Row[], decide: (row: Row) => string, decision: string) => number}
 */
export const decisionFigure = (rows, decide, decision) =>
  suiteFigure(
    rows,
    rows.map((row) => decide(row) === decision),
  );

/**
 * Up to `count` rows that pass a test, taken from each source in turn and from all over each. The
 * test may be costly, so it is asked only until there are enough.
 * @type {(rows: Row[], count: number, passes: (row: Row) => boolean) => Row[]}
 */
export function sampleWhere(rows, count, passes) {
  const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;
  const turns = [...new Set(rows.map((row) => row.source))].flatMap((source) =>
    rows
      .filter((row) => row.source === source)
      .map((row, i) => ({ row, lot: (i * GOLDEN_RATIO) % 1 }))
      .sort((a, b) => a.lot - b.lot)
      .map(({ row }, turn) => ({ row, turn })),
  );
  const sample = [];
  for (const { row } of turns.sort((a, b) => a.turn - b.turn)) {
    if (sample.length >= count) break;
    if (passes(row)) sample.push(row);
  }
  return sample;
}
