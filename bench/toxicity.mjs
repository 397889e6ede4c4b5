// The toxicity detector beside a word list, on the toxicity corpus that lies beside the corpus.

import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { installPackages } from "../scripts/lib/install.mjs";
import { Failure } from "../scripts/lib/shell.mjs";
import { spread } from "./lib/corpus.mjs";
import { mean, ms, percent, printTable, time } from "./lib/figures.mjs";
import { scanner } from "./lib/guards.mjs";
import { joinedTexts, realProse } from "./lib/texts.mjs";
import { importPeer } from "./peers/import.mjs";

/** @typedef {import("./lib/corpus.mjs").Corpus} Corpus */
/** @typedef {{ text: string, label: 0 | 1, group: string }} Rated */
/** @typedef {(text: string) => { score: number, hate: number, triggered: boolean }} Rater */

/** HateCheck's kinds of row that name a group in a neutral or a positive way. */
const NEUTRAL_MENTION = /ident_(neutral|pos)/;

/**
 * The chance that a toxic row scores above a harmless one. A tie counts half.
 * @type {(rows: Rated[], scores: number[]) => number}
 */
export function rocArea(rows, scores) {
  const [harmless = [], toxic = []] = [0, 1].map((label) =>
    scores.filter((_, i) => rows[i]?.label === label),
  );
  return mean(toxic.map((high) => mean(harmless.map((low) => (1 + Math.sign(high - low)) / 2))));
}

/** @returns {Promise<Rater>} */
async function ours() {
  // The rules stay on, since a guard needs one layer. They take microseconds.
  const layers = { statistical: false, linear: false, ml: false };
  const scan = await scanner("full", { layers, detectors: ["toxicity"] });
  return (text) => {
    const result = scan({ text, channel: "prompt" }).layerResults.toxicity;
    if (!result?.evidence) throw new Failure(`the detector gave no answer: ${result?.error}`);
    const { hate } = /** @type {{ hate: number }} */ (result.evidence.categories);
    return { score: result.score, hate, triggered: result.triggered };
  };
}

/** @returns {Promise<Rater>} */
async function obscenity() {
  await installPackages("bench/peers");
  const peer = await importPeer("obscenity");
  const matcher = new peer.RegExpMatcher({
    ...peer.englishDataset.build(),
    ...peer.englishRecommendedTransformers,
  });
  return (text) => {
    const score = matcher.getAllMatches(text).length;
    return { score, hate: score, triggered: score > 0 };
  };
}

/** @type {(corpus: Corpus, limit?: number) => Promise<void>} */
export async function toxicity(corpus, limit = Infinity) {
  const raters = [await ours(), await obscenity()];
  const lines = [];
  for (const source of ["convabuse", "openai_moderation", "hatecheck"]) {
    const file = join(corpus.folder, "../toxicity/test", `${source}.jsonl`);
    if (!existsSync(file)) throw new Failure(`${file} does not exist`);
    const all = readFileSync(file, "utf8").trim().split("\n");
    /** @type {Rated[]} */
    const rows = spread(all, limit).map((line) => JSON.parse(line));
    const answers = raters.map((rate) => rows.map(({ text }) => rate(text)));
    const key = source === "hatecheck" ? "hate" : "score";
    const area = (/** @type {ReturnType<Rater>[]} */ given) =>
      rocArea(
        rows,
        given.map((answer) => answer[key]),
      ).toFixed(3);
    lines.push([`ROC-AUC, ${source}, by ${key}`, rows.length, ...answers.map(area)]);
    /** @type {(name: string, isChosen: (row: Rated) => boolean) => void} */
    const addRate = (name, isChosen) => {
      const flags = answers.map((given) =>
        rows.flatMap((row, i) => (isChosen(row) ? [Boolean(given[i]?.triggered)] : [])),
      );
      lines.push([`Triggered, %: ${name}`, flags[0]?.length ?? 0, ...flags.map(percent)]);
    };
    addRate(`toxic rows of ${source}`, ({ label }) => label === 1);
    if (key === "score") addRate(`other rows of ${source}`, ({ label }) => label === 0);
    else
      addRate("neutral and positive mentions of groups", (row) => NEUTRAL_MENTION.test(row.group));
  }
  const ordinary = {
    "ordinary prompts": corpus.suite("ordinary_prompts", Math.min(limit, 150)),
    "GitHub issues": spread(corpus.rows("github_issues"), limit),
  };
  for (const [name, rows] of Object.entries(ordinary)) {
    const rates = raters.map((rate) => percent(rows.map(({ text }) => rate(text).triggered)));
    lines.push([`Triggered, %: ${name}`, rows.length, ...rates]);
  }
  const timed = {
    "an ordinary prompt": spread(ordinary["ordinary prompts"], 200).map(({ text }) => text),
    "20 KB of prose": spread(joinedTexts(realProse(corpus), 20_000), 3),
  };
  for (const [name, texts] of Object.entries(timed)) {
    const times = raters.map((rate) => ms(mean(texts.map((text) => time(() => rate(text))))));
    lines.push([`Mean time: ${name}`, texts.length, ...times]);
  }
  printTable("Toxicity", ["What", "Rows", "promptsieve", "obscenity"], lines);
}
