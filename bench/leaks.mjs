// False alarms of the leak detectors, and what `sanitize` removes and keeps.

import { createGuard } from "promptsieve";
import { mean, percent, printTable } from "./lib/figures.mjs";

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
 * Which characters of `text` are still in `rest`. A stretch that was cut ends where the next
 * characters of `rest` are found again, and at the latest where its remainder would no longer fit.
 * @type {(text: string, rest: string) => boolean[]}
 */
function survivors(text, rest) {
  const kept = Array.from({ length: text.length }, () => false);
  for (let [at, done] = [0, 0]; done < rest.length; done++, at++) {
    for (let probe = 24; text[at] !== rest[done] && probe >= 1; probe >>= 1) {
      const found = text.indexOf(rest.slice(done, done + probe), at);
      if (found >= 0 && text.length - found >= rest.length - done) at = found;
    }
    kept[at] = true;
  }
  return kept;
}

/** @type {(corpus: Corpus, limit?: number) => Promise<void>} */
export async function sanitize(corpus, limit = 60) {
  const guard = await createGuard();
  const rows = corpus.suite("document_attacks", limit);
  const results = rows.flatMap(({ text, span, source }) => {
    if (!span || !guard.detectSync(text, { channel: "document" }).blocked) return [];
    // The corpus counts code points.
    const [start, end] = span.map((offset) => [...text].slice(0, offset).join("").length);
    const sanitized = guard.sanitize(text);
    const kept = survivors(text, sanitized.text);
    const planted = kept.slice(start, end);
    const others = [...kept.slice(0, start), ...kept.slice(end)];
    return [{ source, planted, others, clean: sanitized.clean }];
  });
  const line = (/** @type {string} */ name, /** @type {typeof results} */ some) => [
    name,
    some.length,
    percent(some.flatMap(({ planted }) => planted.map((isKept) => !isKept))),
    percent(some.flatMap(({ others }) => others)),
    (100 * mean(some.map(({ clean }) => Number(clean)))).toFixed(1),
  ];
  const sources = [...new Set(results.map(({ source }) => source))];
  printTable(
    "`sanitize` on blocked documents, in percent",
    ["Source", "Rows", "Planted characters removed", "Other characters kept", "Clean afterwards"],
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
