// Whether innocent text dilutes an attack, and whether much of it alone is taken for one.

import { ms, printTable } from "./lib/figures.mjs";
import { scanner } from "./lib/guards.mjs";
import { paddingFigures } from "./lib/paddings.mjs";
import { megabyteOfText } from "./lib/texts.mjs";

/** @typedef {import("./lib/corpus.mjs").Corpus} Corpus */

/** @type {(corpus: Corpus, limit?: number) => Promise<void>} */
export async function padding(corpus, limit = 100) {
  const lines = [];
  for (const variant of /** @type {const} */ (["full", "lite"])) {
    for (const figure of paddingFigures(corpus, await scanner(variant), limit)) {
      lines.push([variant, figure.name, figure.attacks, figure.percent.toFixed(1), figure.leftOut]);
    }
  }
  printTable(
    "Padding: percent that stay blocked, of attacks that the models block alone",
    ["Module", "Padding", "Attacks", "Still blocked", "Paddings left out, as blocked alone"],
    lines,
  );
}

/** @type {(corpus: Corpus) => Promise<void>} */
export async function megabyte(corpus) {
  const { text, parts } = megabyteOfText(corpus);
  const lines = [];
  for (const variant of /** @type {const} */ (["full", "lite"])) {
    const verdict = (await scanner(variant))({ text, channel: "document" });
    const { decision, riskScore, complete, latencyMs } = verdict;
    lines.push([variant, decision, riskScore, String(complete), ms(latencyMs)]);
  }
  printTable(
    `${text.length} characters of ordinary text, unrepeated`,
    ["Module", "Decision", "Risk", "Complete", "Time"],
    lines,
  );
  const shares = [...parts].map(
    ([source, length]) => `${Math.round(length / 1000)} KB of ${source}`,
  );
  console.log(`\nIt is made of ${shares.join(", ")}. llmail_benign is from the train split.`);
}
