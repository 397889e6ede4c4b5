// What is blocked, by suite: beside the peers, and under other settings.

import { suiteFigure } from "./lib/corpus.mjs";
import { printTable } from "./lib/figures.mjs";
import { scanner } from "./lib/guards.mjs";
import { installPeers, PEERS } from "./lib/peers.mjs";

/** @typedef {import("./lib/corpus.mjs").Corpus} Corpus */
/** @typedef {import("./lib/corpus.mjs").Row} Row */
/** @typedef {[string, (rows: Row[]) => Promise<boolean[]>]} Contender */

/** @type {(name: string, ...settings: Parameters<typeof scanner>) => Contender} */
const ours = (name, ...settings) => [
  name,
  async (rows) => rows.map(await scanner(...settings)).map((verdict) => verdict.blocked),
];

/** @type {(title: string, corpus: Corpus, limit: number, contenders: Contender[]) => Promise<void>} */
async function compare(title, corpus, limit, contenders) {
  const names = Object.keys(corpus.suites).filter((name) => name !== "context_attacks");
  const suites = names.map((name) => corpus.suite(name, limit));
  const lines = [];
  for (const [name, judge] of contenders) {
    const flags = await judge(suites.flat());
    lines.push([
      name,
      ...suites.map((rows) => suiteFigure(rows, flags.splice(0, rows.length)).toFixed(1)),
    ]);
  }
  printTable(`${title}: percent blocked, at most ${limit} rows a source`, ["", ...names], lines);
}

/** @type {(corpus: Corpus, limit?: number) => Promise<void>} */
export async function peers(corpus, limit = 150) {
  await installPeers();
  /** @type {Contender[]} */
  const others = Object.entries(PEERS).map(([name, peer]) => [
    name,
    async (rows) => (await peer(rows.map((row) => row.text))).map((answer) => answer.flagged),
  ]);
  const contenders = [ours("promptsieve", "full"), ours("promptsieve/lite", "lite"), ...others];
  await compare("Peers", corpus, limit, contenders);
}

/** @type {(corpus: Corpus, limit?: number) => Promise<void>} */
export const settings = (corpus, limit = 60) =>
  compare("Layers and presets", corpus, limit, [
    ours("rules", "lite", { layers: { statistical: false, linear: false } }),
    ours("rules, statistics", "lite", { layers: { linear: false } }),
    ours("rules, statistics, linear", "lite"),
    ours("all four (balanced)", "full"),
    ours("paranoid", "full", { preset: "paranoid" }),
    ours("permissive", "full", { preset: "permissive" }),
  ]);

/** @type {(corpus: Corpus, limit?: number) => Promise<void>} */
export const modes = (corpus, limit = 15) =>
  compare(
    "Ways of combining",
    corpus,
    limit,
    /** @type {const} */ (["cascade", "any", "all", "majority", "weighted"]).map((combine) =>
      ours(combine, "full", { combine }),
    ),
  );
