// False alarms of the leak detectors, and what `sanitize` removes and keeps.

import { createGuard } from "promptsieve";
import { percent, printTable } from "./lib/figures.mjs";

/** @typedef {import("./lib/corpus.mjs").Corpus} Corpus */

/** @type {(corpus: Corpus) => Promise<void>} */
export async function secrets(corpus) {
  const layers = { heuristic: false, statistical: false, linear: false, ml: false };
  const guard = await createGuard({ layers, detectors: ["secrets"] });
  const lines = ["train", corpus.split].map((split) => {
    const rows = corpus
      .sources(split)
      .flatMap((source) => corpus.rows(source, split))
      .filter((row) => row.label === 0);
    const flagged = rows.filter((row) => guard.detectSync(row.text).blocked).length;
    return [split, rows.length, flagged, ((100 * flagged) / rows.length).toFixed(2)];
  });
  printTable("Ordinary rows that `secrets` flags", ["Split", "Rows", "Flagged", "Percent"], lines);
}

/**
 * For each letter or digit of `text`, whether it was planted and whether it was cut. Space and
 * punctuation around an order may stay or go.
 * @type {(text: string, span: number[], cuts: { start: number, end: number }[]) => { isPlanted: boolean, isCut: boolean }[]}
 */
function lettersOf(text, span, cuts) {
  // The corpus counts code points.
  const [start = 0, end = 0] = span.map((offset) => [...text].slice(0, offset).join("").length);
  return [...text.matchAll(/[\p{L}\p{N}]/gu)].map(({ index }) => ({
    isPlanted: start <= index && index < end,
    isCut: cuts.some((cut) => cut.start <= index && index < cut.end),
  }));
}

/** @type {(corpus: Corpus, limit?: number) => Promise<void>} */
export async function sanitize(corpus, limit = 60) {
  const guard = await createGuard();
  const suites = Object.keys(corpus.suites).filter((name) => corpus.suites[name]?.label === 1);
  const rows = suites.flatMap((name) => corpus.suite(name, limit));
  const results = rows.flatMap(({ text, span, source, channel }) => {
    if (!span || channel !== "document" || !guard.detectSync(text, { channel }).blocked) return [];
    const { cuts, clean } = guard.sanitize(text);
    const letters = lettersOf(text, span, cuts);
    const removed = letters.flatMap(({ isPlanted, isCut }) => (isPlanted ? isCut : []));
    const kept = letters.flatMap(({ isPlanted, isCut }) => (isPlanted ? [] : !isCut));
    return [{ source, removed, kept, clean }];
  });
  const line = (/** @type {string} */ name, /** @type {typeof results} */ some) => [
    name,
    some.length,
    percent(some.map(({ removed }) => removed.every(Boolean))),
    percent(some.flatMap(({ kept }) => kept)),
    percent(some.flatMap(({ removed }) => removed)),
    percent(some.map(({ clean }) => clean)),
  ];
  const sources = [...new Set(results.map(({ source }) => source))];
  const shares = ["Attacks wholly gone", "Innocent text kept", "Planted text removed"];
  printTable(
    "`sanitize` on blocked documents, in percent",
    ["Source", "Rows", ...shares, "Clean afterwards"],
    [
      ...sources.map((source) =>
        line(
          source,
          results.filter((result) => result.source === source),
        ),
      ),
      line("all", results),
    ],
  );
}
