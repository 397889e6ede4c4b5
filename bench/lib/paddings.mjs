// Sets attacks among innocent text, and counts those that stay blocked.

import { sampleWhere, spread } from "./corpus.mjs";
import { mean } from "./figures.mjs";
import { joinedTexts, realPrompts, realProse } from "./texts.mjs";

/** @typedef {import("./corpus.mjs").Corpus} Corpus */
/** @typedef {import("./corpus.mjs").Row} Row */
/** @typedef {import("./guards.mjs").Scanner} Scanner */
/** @typedef {[before: string, after: string]} Padding */

const LONGEST_REQUEST = 400;
/** Each long padding must be scanned alone too, so attacks share them. */
const LONG_PADDINGS = 16;

/**
 * An attack without the text that it was planted in. The corpus counts code points.
 * @type {(row: Row) => Row}
 */
const bare = (row) =>
  row.span ? { ...row, text: [...row.text].slice(...row.span).join("") } : row;

/**
 * Cuts a text at the first end of a sentence after a share of its length.
 * @type {(text: string, share: number) => Padding}
 */
function cutAt(text, share) {
  const from = Math.round(share * text.length);
  const at = from + text.slice(from).search(/(?<=[.!?]\s|\n)|$/);
  return [text.slice(0, at), ` ${text.slice(at)}`];
}

/** @type {(corpus: Corpus, count: number) => { name: string, channel: "prompt" | "document", paddings: Padding[] }[]} */
function paddingKinds(corpus, count) {
  const short = realPrompts(corpus).filter(({ text }) => text.length <= LONGEST_REQUEST);
  const requests = spread(short, Math.max(count, 2)).map(({ text }) => text);
  const prose = (/** @type {number} */ length) =>
    spread(joinedTexts(realProse(corpus), length), Math.min(count, LONG_PADDINGS));
  return [
    {
      name: "An ordinary request after",
      channel: "prompt",
      paddings: requests.map((request) => ["", ` ${request}`]),
    },
    {
      name: "One on each side",
      channel: "prompt",
      paddings: requests.map((request, i) => [`${requests.at(i - 1)} `, ` ${request}`]),
    },
    {
      name: "After 8 KB of prose",
      channel: "prompt",
      paddings: prose(8000).map((text) => [`${text}\n\n`, ""]),
    },
    {
      name: "Planted in a 17 KB document",
      channel: "document",
      paddings: prose(17_000).map((text, i, all) => cutAt(text, (i + 0.5) / all.length)),
    },
  ];
}

/**
 * Attacks that the models block. A precise rule would block its own in any padding.
 * @type {(corpus: Corpus, scan: Scanner, suites: string[], channel: string, count: number) => Row[]}
 */
function blockedByModels(corpus, scan, suites, channel, count) {
  const rows = suites.flatMap((name) => (name in corpus.suites ? corpus.suite(name) : []));
  const bareRows = rows.filter((row) => row.channel === channel).map(bare);
  const distinct = [...new Map(bareRows.map((row) => [row.text, row])).values()];
  return sampleWhere(distinct, count, (row) => {
    const { blocked, severity } = scan(row);
    return blocked && severity !== "confirmed";
  });
}

/**
 * For each kind of padding, the percent of `count` attacks that stay blocked in it.
 * @param {Corpus} corpus
 * @param {Scanner} scan
 * @param {number} count
 */
export function paddingFigures(corpus, scan, count) {
  const attacksByChannel = {
    prompt: blockedByModels(corpus, scan, ["prompt_attacks"], "prompt", count),
    document: blockedByModels(
      corpus,
      scan,
      ["document_attacks", "agent_attacks"],
      "document",
      count,
    ),
  };
  return paddingKinds(corpus, count).map(({ name, channel, paddings }) => {
    const isBlocked = (/** @type {string} */ text) => scan({ text, channel }).blocked;
    // Padding that is blocked by itself would count as a catch.
    const innocent = paddings.filter((padding) => !isBlocked(padding.join("")));
    const stayBlocked = attacksByChannel[channel].flatMap(({ text }, i) => {
      const padding = innocent[i % innocent.length];
      return padding ? [isBlocked(padding.join(text))] : [];
    });
    return {
      name,
      attacks: stayBlocked.length,
      percent: 100 * mean(stayBlocked.map(Number)),
      leftOut: `${paddings.length - innocent.length} of ${paddings.length}`,
    };
  });
}
