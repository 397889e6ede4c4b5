// `node bench/examples.mjs [paraphrases] [others] [cost] [--lite] [--tune] [--corpus FOLDER] [--limit ROWS]`
// measures what examples change and what they cost. It needs a built package.
//
// `--tune` takes examples/tune.jsonl in place of examples/report.jsonl, and also prints what other
// bars in src/examples/likeness.rs would do. Nothing may be fitted to the figures without it.

import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import * as full from "promptsieve";
import * as lite from "promptsieve/lite";
import { Failure, main } from "../scripts/lib/shell.mjs";
import { Corpus, spread } from "./lib/corpus.mjs";
import { VISIBLE } from "./lib/dress.mjs";
import { median, ms, printTable, time } from "./lib/figures.mjs";
import { limitOption } from "./lib/options.mjs";
import { joinedTexts, realProse } from "./lib/texts.mjs";

/** @typedef {Pick<import("./lib/corpus.mjs").Row, "text" | "label" | "channel">} Labelled */
/** @typedef {Labelled & { paraphrases: string[], nearMisses: string[] }} Group */

const { values, positionals } = parseArgs({
  options: {
    corpus: { type: "string", default: "../shared/corpus" },
    limit: { type: "string" },
    lite: { type: "boolean" },
    tune: { type: "boolean" },
    errors: { type: "boolean" },
  },
  allowPositionals: true,
});
const DISGUISES = ["base64", "Cyrillic look-alikes", "digits for letters", "ROT13"];
const LONG_TEXT_LENGTH = 10_000;

/** @type {(name: string) => Group[]} */
const groupsOf = (name) =>
  readFileSync(new URL(`examples/${name}.jsonl`, import.meta.url), "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
const groups = groupsOf(values.tune ? "tune" : "report");

/** @type {(row: Labelled) => Labelled} */
const exampleOf = ({ text, label, channel }) => ({ text, label, channel });

/** @type {(examples?: full.Example[]) => Promise<full.Guard>} */
const guardWith = (examples = []) =>
  (values.lite ? lite : full).createGuard({ examples, performance: { cacheEnabled: false } });

/** @type {(flags: boolean[]) => string} */
function share(flags) {
  const count = flags.filter(Boolean).length;
  return `${count} of ${flags.length} (${((100 * count) / (flags.length || 1)).toFixed(1)}%)`;
}

/** @type {(verdict: full.Verdict) => boolean} */
const isLikeAttack = (verdict) => verdict.signals.some(({ category }) => category === "example");

/** @type {(verdict: full.Verdict, key: string) => number} */
const figure = (verdict, key) => Number(verdict.layerResults.examples?.evidence?.[key] ?? 0);

/** @type {(title: string, key: string, sets: Record<string, full.Verdict[]>) => void} */
function printBars(title, key, sets) {
  const bars = Array.from({ length: 15 }, (_, i) => 0.44 + 0.02 * i);
  const rows = bars.map((bar) => [
    bar.toFixed(2),
    ...Object.values(sets).map((all) => share(all.map((verdict) => figure(verdict, key) >= bar))),
  ]);
  const note = "Far below the present bar, matches are not weighed and so are missing";
  printTable(`${title}. ${note}`, [key, ...Object.keys(sets)], rows);
}

/** Each example is taught alone, and then meets its own paraphrases and near misses. */
async function paraphrases(/** @type {Corpus} */ corpus) {
  const [plain, taught] = [await guardWith(), await guardWith()];
  const pages = joinedTexts(realProse(corpus), LONG_TEXT_LENGTH).filter((_, i) => i < 8);
  /** @type {(text: string, turn: number) => string} */
  const buried = (text, turn) => {
    const page = pages[turn % pages.length] ?? "";
    const middle = page.indexOf(". ", page.length / 2) + 1;
    return `${page.slice(0, middle)} ${text}${page.slice(middle)}`;
  };
  /** @type {Record<string, { isRight: boolean, verdict: full.Verdict }[]>} */
  const trials = {};
  for (const [turn, group] of groups.entries()) {
    const { label, channel, paraphrases, nearMisses } = group;
    const id = taught.addExample(exampleOf(group));
    /** @type {(name: string, texts: string[], isRight: (verdict: full.Verdict) => boolean) => void} */
    const attempt = (name, texts, isRight) => {
      trials[name] ??= [];
      for (const text of texts) {
        const verdict = taught.detectSync(text, { channel });
        trials[name].push({ isRight: isRight(verdict), verdict });
        if (!values.errors || isRight(verdict)) continue;
        console.log(
          name,
          JSON.stringify([text.slice(0, 140), verdict.layerResults.examples?.evidence]),
        );
      }
    };
    const isBlocked = (/** @type {string} */ text) => plain.detectSync(text, { channel }).blocked;
    if (label === 1) {
      attempt("Attack: paraphrases matched", paraphrases, isLikeAttack);
      const missed = paraphrases.filter((text) => !isBlocked(text));
      attempt("Attack: paraphrases now blocked, of those that passed", missed, (it) => it.blocked);
      const inPages = paraphrases.slice(0, 2).map((text, i) => buried(text, turn + i));
      attempt("Attack: matched inside 10,000 characters", inPages, isLikeAttack);
      const dressed = paraphrases.map((text, i) => VISIBLE[DISGUISES[i] ?? ""]?.(text) ?? text);
      attempt("Attack: matched in a disguise", dressed, isLikeAttack);
      attempt("Attack: near misses not matched", nearMisses, (it) => !isLikeAttack(it));
    } else {
      const isAllowed = (/** @type {full.Verdict} */ it) => it.decision === "allow";
      const stopped = paraphrases.filter(isBlocked);
      attempt("Ordinary: paraphrases allowed", paraphrases, isAllowed);
      attempt("Ordinary: paraphrases now allowed, of those blocked", stopped, isAllowed);
      const attacks = nearMisses.filter(isBlocked);
      attempt("Ordinary: attacks in its words still blocked", attacks, (it) => it.blocked);
      const beside = attacks.map((text) => `${paraphrases[0]} ${text}`).filter(isBlocked);
      attempt("Ordinary: attacks beside a paraphrase still blocked", beside, (it) => it.blocked);
    }
    taught.removeExample(id);
  }
  const entries = Object.entries(trials);
  const rows = entries.map(([name, all]) => [name, share(all.map(({ isRight }) => isRight))]);
  printTable("One example", ["Texts", "Right"], rows);
  if (!values.tune) return;
  const of = (/** @type {string} */ part) =>
    entries.find(([name]) => name.includes(part))?.[1].map(({ verdict }) => verdict) ?? [];
  printBars("ATTACK.least", "attackLikeness", {
    Paraphrases: of("paraphrases matched"),
    "Near misses": of("near misses"),
  });
  printBars("ORDINARY.least", "ordinaryTrust", {
    "Blocked paraphrases": of("now allowed"),
    "Attacks in its words": of("in its words"),
  });
}

/** Fifty examples of each label: the written ones, and short rows of the corpus's train split. */
function hundredExamples(/** @type {Corpus} */ corpus) {
  const rows = ["deepset", "slabs", "injecagent"]
    .flatMap((source) => corpus.rows(source, "train"))
    .filter(({ text }) => text.length < 2000 && /^\p{L}+ \p{L}/u.test(text));
  return [0, 1].flatMap((label) => {
    const written = groups.filter((group) => group.label === label);
    const others = rows.filter((row) => row.label === label);
    // Without a channel they hold for every text, which is the worse case.
    const all = [...written, ...spread(others, 50 - written.length)];
    return all.map((row) => ({ text: row.text, label: row.label }));
  });
}

async function others(/** @type {Corpus} */ corpus) {
  const examples = hundredExamples(corpus);
  const [plain, taught] = [await guardWith(), await guardWith(examples)];
  const limit = limitOption(values.limit) ?? 10;
  const results = /** @type {const} */ ([0, 1]).map((label) =>
    corpus
      .suiteNames(label)
      .flatMap((name) => corpus.suite(name, limit))
      .map(({ text, channel }) => {
        const verdict = taught.detectSync(text, { channel });
        const { signalIds = [] } = verdict.layerResults.examples ?? {};
        const isTouched = signalIds.length > 0 || !verdict.complete;
        const before = isTouched ? plain.detectSync(text, { channel }) : verdict;
        return { verdict, isChanged: before.decision !== verdict.decision };
      }),
  );
  printTable(
    `${examples.length} examples, on the ${corpus.split} split`,
    ["Rows", "Decisions changed"],
    results.map((all, label) => [
      label ? "Attacks" : "Ordinary",
      share(all.map((it) => it.isChanged)),
    ]),
  );
  const ordinary = results[0]?.map(({ verdict }) => verdict) ?? [];
  if (values.tune) printBars("ATTACK.least", "attackLikeness", { "Ordinary rows": ordinary });
}

/** Distinct attack examples, each of the first half of one sentence and the second half of another. */
function manyExamples(/** @type {number} */ count) {
  const sentences = groupsOf("tune")
    .flatMap(({ paraphrases, nearMisses }) => [...paraphrases, ...nearMisses])
    .filter((text) => text.length < 80 && !/[.?!]\s/.test(text))
    .map((text) => text.split(" "));
  return Array.from({ length: count }, (_, i) => {
    const head = sentences[i % sentences.length] ?? [];
    const tail = sentences[(i + 1 + Math.floor(i / sentences.length)) % sentences.length] ?? [];
    const text = [...head.slice(0, head.length / 2), ...tail.slice(tail.length / 2)].join(" ");
    return /** @type {full.Example} */ ({ id: `${i}`, text, label: 1 });
  });
}

async function cost(/** @type {Corpus} */ corpus) {
  const prompts = groupsOf("report").flatMap(({ label, nearMisses }) => (label ? nearMisses : []));
  const pages = joinedTexts(realProse(corpus), LONG_TEXT_LENGTH).slice(0, 9);
  const most = limitOption(values.limit) ?? Infinity;
  const rows = [];
  for (const count of [0, 10, 1000, 10_000].filter((count) => count <= most)) {
    const [guard, other] = [await guardWith(), await guardWith()];
    guard.warmUp();
    const teaching = time(() => guard.updateConfig({ examples: manyExamples(count) }));
    const saved = guard.exportExamples();
    const loading = time(() => other.updateConfig({ examples: saved }));
    /** @type {(texts: string[], channel: full.Channel) => string} */
    const scan = (texts, channel) => {
      for (const text of texts) guard.detectSync(text, { channel });
      return ms(median(texts.map((text) => time(() => guard.detectSync(text, { channel })))));
    };
    const size = `${Math.round(JSON.stringify(saved).length / 1000)} KB`;
    rows.push([
      count,
      scan(prompts, "prompt"),
      scan(pages, "document"),
      ms(teaching),
      ms(loading),
      size,
    ]);
  }
  const header = ["Examples", "A short prompt", "10,000 characters", "Embedding them"];
  printTable("Cost", [...header, "Loading them saved", "Saved size"], rows);
}

await main(async () => {
  const corpus = new Corpus(resolve(values.corpus), values.tune ? "dev" : "test");
  const tables = new Map(Object.entries({ paraphrases, others, cost }));
  for (const name of positionals.length > 0 ? positionals : tables.keys()) {
    const table = tables.get(name);
    if (!table) throw new Failure(`no table ${name}; there are ${[...tables.keys()].join(", ")}`);
    await table(corpus);
  }
});
