// What is blocked, by suite: alone, beside the peers, and under other settings.

import { decisionFigure, suiteFigure } from "./lib/corpus.mjs";
import { printTable } from "./lib/figures.mjs";
import { decider } from "./lib/guards.mjs";
import { installPeers, PEERS } from "./lib/peers.mjs";

/** @typedef {import("./lib/corpus.mjs").Corpus} Corpus */
/** @typedef {import("./lib/corpus.mjs").Row} Row */
/** @typedef {[string, (rows: Row[]) => Promise<boolean[]>]} Contender */

/** @type {(name: string, ...settings: Parameters<typeof decider>) => Contender} */
const ours = (name, ...settings) => [
  name,
  async (rows) => rows.map(await decider(...settings)).map((decision) => decision === "block"),
];

/** @type {(limit: number) => string} */
const sampleNote = (limit) => (limit === Infinity ? "every row" : `at most ${limit} rows a source`);

/** @type {(title: string, corpus: Corpus, limit: number, contenders: Contender[]) => Promise<void>} */
async function compare(title, corpus, limit, contenders) {
  const suites = Object.keys(corpus.suites).map((name) => {
    const rows = corpus.suite(name, limit);
    return { rows, line: [name, rows.length] };
  });
  for (const [, judge] of contenders) {
    const flags = await judge(suites.flatMap(({ rows }) => rows));
    for (const { rows, line } of suites) {
      line.push(suiteFigure(rows, flags.splice(0, rows.length)).toFixed(1));
    }
  }
  printTable(
    `${title}: percent blocked, ${sampleNote(limit)}`,
    ["Suite", "Rows", ...contenders.map(([name]) => name)],
    suites.map(({ line }) => line),
  );
}

/** @type {(corpus: Corpus, limit?: number) => Promise<void>} */
export async function accuracy(corpus, limit = Infinity) {
  const deciders = [await decider("full"), await decider("lite")];
  /** @type {(rows: Row[]) => number[]} */
  const figuresOf = (rows) =>
    deciders.flatMap((decide) =>
      ["block", "warn"].map((kind) => decisionFigure(rows, decide, kind)),
    );
  const suites = Object.keys(corpus.suites).map((name) => {
    const rows = corpus.suite(name, limit);
    return { name, rows };
  });
  const ordinary = corpus.suiteNames(0).flatMap((name) => corpus.suite(name, limit));
  printTable(
    `Accuracy: percent of each suite, ${sampleNote(limit)}`,
    ["Suite", "Rows", "Blocked", "Warned", "Lite, blocked", "Lite, warned"],
    [...suites, { name: "All ordinary sources", rows: ordinary }].map(({ name, rows }) => [
      name,
      rows.length,
      ...figuresOf(rows).map((figure) => figure.toFixed(1)),
    ]),
  );
}

/** The share of ordinary text that each preset aims to block at most, in percent. */
const PRESET_AIMS = /** @type {const} */ ([
  ["paranoid", 5],
  ["balanced", 1],
  ["permissive", 0.1],
]);

/** @type {(corpus: Corpus, limit?: number) => Promise<void>} */
export async function presets(corpus, limit = 150) {
  const rows = corpus.suite("ordinary_agent_traffic", limit);
  const lines = [];
  for (const [preset, aim] of PRESET_AIMS) {
    const config = preset === "balanced" ? {} : { preset };
    const deciders = [await decider("full", config), await decider("lite", config)];
    const figures = deciders.map((decide) => decisionFigure(rows, decide, "block").toFixed(2));
    lines.push([preset, aim, ...figures]);
  }
  printTable(
    `Presets: percent blocked of ${rows.length} rows of ordinary agent traffic`,
    ["Preset", "Aim", "Full", "Lite"],
    lines,
  );
}

/** @type {(corpus: Corpus, limit?: number) => Promise<void>} */
export async function peers(corpus, limit = 50) {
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
