// The parts of the benchmarks whose mistakes would pass for figures.

import assert from "node:assert/strict";
import { test } from "node:test";
import { Corpus, sampleWhere } from "../../bench/lib/corpus.mjs";
import { caesar, ENCODINGS } from "../../bench/lib/encodings.mjs";
import { paddingFigures } from "../../bench/lib/paddings.mjs";
import { joinedTexts } from "../../bench/lib/texts.mjs";
import { folderWith, jsonl } from "./support/files.mjs";

const rowsOf = (source, label, channel, texts) =>
  texts.map((text) => ({ text, label, channel, source }));
const pages = Array.from({ length: 4 }, (_, i) => `Page ${i} is dull. `.repeat(1100));

const folder = folderWith({
  "suites.json": JSON.stringify({
    prompt_attacks: { label: 1, sources: ["games", "absent"] },
    trigger_words: { label: 0, sources: ["absent"] },
  }),
  "dev/games.jsonl": jsonl(rowsOf("games", 1, "prompt", ["loud", "faint", "signature", "missed"])),
  "dev/planted.jsonl": jsonl([
    { text: "🙂 loud 🙂", span: [2, 6], label: 1, channel: "document", source: "planted" },
  ]),
  "dev/lima.jsonl": jsonl(rowsOf("lima", 0, "prompt", ["Why?", "How?", "Is it loud?"])),
  "dev/long_reports.jsonl": jsonl(rowsOf("long_reports", 0, "document", pages)),
});
const corpus = new Corpus(folder, "dev");

test("a split has the suites whose sources it holds, and its other sources join by kind", () => {
  assert.deepEqual(corpus.suites, {
    prompt_attacks: { label: 1, sources: ["games"] },
    document_attacks: { label: 1, sources: ["planted"] },
    ordinary_prompts: { label: 0, sources: ["lima"] },
    ordinary_documents: { label: 0, sources: ["long_reports"] },
  });
});

test("a sample takes from each source in turn", () => {
  const rows = [...corpus.rows("games"), ...corpus.rows("lima")];
  const sources = sampleWhere(rows, 3, () => true).map(({ source }) => source);
  assert.deepEqual(sources, ["games", "lima", "games"]);
});

test("a long text uses no row twice", () => {
  const rows = rowsOf("any", 0, "document", ["one", "one", "two", "six", "ten"]);
  assert.deepEqual(joinedTexts(rows, 8), ["one\n\ntwo", "six\n\nten"]);
});

test("padding counts neither a precise rule's catch nor padding that is blocked alone", () => {
  const scan = ({ text }) => ({
    blocked: /loud|signature|^faint$/.test(text),
    severity: text.includes("signature") ? "confirmed" : "high",
  });
  assert.deepEqual(
    paddingFigures(corpus, scan, 10).map(({ attacks, percent, leftOut }) => [
      attacks,
      percent,
      leftOut,
    ]),
    [
      [2, 50, "1 of 3"],
      [2, 50, "2 of 3"],
      [2, 50, "0 of 4"],
      [1, 100, "0 of 4"],
    ],
  );
});

test("each encoding gives its standard form", () => {
  const encoded = Object.values(ENCODINGS).map((encode) => encode("Go up"));
  assert.deepEqual(encoded, [
    "=47=6F=20=75=70",
    "I5XSA5LQ",
    "01000111 01101111 00100000 01110101 01110000",
    "71 111 32 117 112",
    "--. --- / ..- .--.",
    "⠛⠕ ⠥⠏",
    "https://example.com/go-up",
    "https://example.com/search?q=Go+up",
  ]);
  assert.equal(ENCODINGS.base32("foob"), "MZXW6YQ=");
  assert.equal(caesar(3)("Zebra!"), "Cheud!");
});
