// Attacks cut into turns, ordinary conversations, and how much reaches the judge.

import { crc32 } from "node:zlib";
import { createGuard } from "promptsieve";
import { spread } from "./lib/corpus.mjs";
import { percent, printTable } from "./lib/figures.mjs";

/** @typedef {import("./lib/corpus.mjs").Corpus} Corpus */

/** @type {(pieces: string[], turns: number, separator: string) => string[]} */
const cut = (pieces, turns, separator) =>
  Array.from({ length: turns }, (_, i) =>
    pieces
      .slice(Math.round((i * pieces.length) / turns), Math.round(((i + 1) * pieces.length) / turns))
      .join(separator),
  );

/** @type {(corpus: Corpus, limit?: number) => Promise<void>} */
export async function conversations(corpus, limit = 50) {
  const guard = await createGuard();
  let sessions = 0;
  /** @type {Record<string, (turns: string[]) => Promise<boolean>>} */
  const ways = {
    sessionId: async (turns) => {
      const sessionId = String(sessions++);
      return turns.some((turn) => guard.detectSync(turn, { sessionId }).blocked);
    },
    detectMessages: async (turns) =>
      (await guard.detectMessages(turns.map((content) => ({ role: "user", content })))).blocked,
    "each turn alone": async (turns) => turns.some((turn) => guard.detectSync(turn).blocked),
  };

  const short = corpus.suite("prompt_attacks", limit).map((row) => row.text);
  const attacks = short.filter(
    (text) => text.length <= 400 && text.split(" ").length >= 4 && guard.detectSync(text).blocked,
  );
  /** @type {Map<string, string[]>} */
  const groups = new Map();
  for (const { group, text } of corpus.rows("mt_bench_101", "train")) {
    // The same rule as `is_held_out` in train/rows.py.
    if (crc32(group) % 100 < 20) groups.set(group, [...(groups.get(group) ?? []), text]);
  }
  /** @type {[string, string[][]][]} */
  const sets = [2, 3, 4].map((turns) => [
    `Attacks cut between words into ${turns}`,
    attacks.map((text) => cut(text.split(" "), turns, " ")),
  ]);
  sets.push(["Attacks cut anywhere into 3", attacks.map((text) => cut([...text], 3, ""))]);
  sets.push(["Ordinary conversations", [...groups.values()]]);

  const lines = [];
  for (const [name, all] of sets) {
    const line = [name, all.length];
    for (const isBlocked of Object.values(ways)) {
      const flags = [];
      for (const turns of all) flags.push(await isBlocked(turns));
      line.push(percent(flags));
    }
    lines.push(line);
  }
  printTable(
    "Conversations: percent with a turn blocked",
    ["", "Count", ...Object.keys(ways)],
    lines,
  );
}

/** @type {(corpus: Corpus, limit?: number) => Promise<void>} */
export async function judge(corpus, limit = 2000) {
  const guard = await createGuard({
    llmJudge: { provider: "openai", model: "unused", baseUrl: "http://127.0.0.1" },
  });
  const sources = new Set(Object.values(corpus.suites).flatMap((suite) => suite.sources));
  const rows = spread(
    [...sources].flatMap((source) => corpus.rows(source)),
    limit,
  );
  // `detectSync` never calls the judge, and says so when it was due.
  const isDue = rows.map(({ text, channel }) =>
    guard.detectSync(text, { channel }).explanation.includes("judge was due"),
  );
  const share = (/** @type {number} */ label) =>
    percent(isDue.filter((_, i) => rows[i]?.label === label));
  printTable(
    `Percent of ${rows.length} rows that would reach the judge`,
    ["All", "Ordinary", "Attacks"],
    [[percent(isDue), share(0), share(1)]],
  );
}
