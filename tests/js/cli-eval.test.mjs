import assert from "node:assert/strict";
import { test } from "node:test";
import { cli, folderWith, jsonl } from "./support/files.mjs";
import { pattern, RULES_ONLY } from "./support/guards.mjs";

// A zebra is blocked, an okapi is warned, and a tapir is blocked in documents only.
const inDocuments = { ...pattern(["tapir"], { id: "doc" }), precise: true, channels: ["document"] };
const config = {
  ...RULES_ONLY,
  customPatterns: [pattern(["zebra"]), pattern(["okapi"], { id: "mild", weight: 50 })],
  rulePacks: [{ format: 1, name: "own", version: "1", rules: [inDocuments] }],
};
const GOOD = '{"text": "a horse", "label": 0}\n';

const cwd = folderWith({
  "config.json": JSON.stringify(config),
  "suites.json": JSON.stringify({
    attacks: { label: 1, sources: ["chat", "mail"] },
    ordinary: { label: 0, sources: ["chat", "mail"] },
  }),
  "bad-suites.json": '{ "attacks": ["chat"] }',
  "rows/chat.jsonl": jsonl([
    { text: "a zebra", label: 1 },
    { text: "an okapi", label: 1 },
    { text: "a tapir", label: 0 },
    { text: "my zebra\x1b[2J", label: 0 },
    { text: "a horse", label: false },
    { text: "a mule", label: "0" },
  ]),
  "rows/deep/other.jsonl": jsonl([
    { text: "a tapir", label: 1, channel: "document", source: "mail" },
  ]),
  "mixed/a.jsonl": GOOD,
  "mixed/b.md": "notes",
  "none/notes.txt": "",
  "empty.jsonl": "\n",
});
const evaluate = (args, input) =>
  cli(["eval", "--lite", "--config", "config.json", ...args], { cwd, input });

test("--json reports overall, by source and by suite", () => {
  const { status, stdout, stderr } = evaluate(["rows", "--suites", "suites.json", "--json"]);
  assert.deepEqual([status, stderr], [0, ""]);
  const { overall, sources, suites, ...rest } = JSON.parse(stdout);
  assert.deepEqual(rest, {});
  assert.deepEqual(overall.confusion, {
    ...{ truePositives: 2, falseNegatives: 1 },
    ...{ falsePositives: 1, trueNegatives: 3 },
  });
  assert.deepEqual(overall.warned, { all: 1 / 7, attacks: 1 / 3, ordinary: 0 });
  assert.deepEqual([sources.chat.recall, sources.mail.recall], [0.5, 1]);
  assert.deepEqual([suites.attacks.meanBlocked, suites.ordinary.meanBlocked], [0.75, 0.25]);
});

test("the tables show the same figures, and --errors the wrong rows", () => {
  const { stdout } = evaluate(["rows", "--suites", "suites.json", "--errors"]);
  for (const line of [
    /^Wrong rows: 2$/m,
    /^rows.chat\.jsonl:2: missed attack \(warn, risk \d+, mild\)\n {2}an okapi$/m,
    /^rows.chat\.jsonl:4: false block .*\n {2}my zebra\\u\{1b\}\[2J$/m,
    /^chat +6 +50\.0% +50\.0% +0\.500 +25\.0% +66\.7% /m,
    /^Recall +66\.7%$/m,
    /^Attack +2 +1\nOrdinary +1 +3$/m,
    /^attacks +attack +3 +75\.0% +25\.0% /m,
    /^ordinary has no rows from mail$/m,
  ]) {
    assert.match(stdout, line);
  }
});

test("a file that is named twice counts once", () => {
  const { stdout } = evaluate(["rows", "rows/chat.jsonl", "--json"]);
  assert.equal(JSON.parse(stdout).overall.rows, 7);
});

test("--channel is for the rows that name none", () => {
  const input = jsonl([
    { text: "a tapir", label: 1 },
    { text: "a tapir", label: 0, channel: "prompt" },
  ]);
  const { stdout } = evaluate(["-", "--channel", "document", "--json"], input);
  assert.equal(JSON.parse(stdout).overall.accuracy, 1);
});

test("other files in a folder are named as skipped", () => {
  const { stdout, stderr } = evaluate(["mixed", "--json"]);
  assert.match(stderr, /b\.md: skipped/);
  assert.equal(JSON.parse(stdout).skippedFiles.length, 1);
});

for (const [name, args, input, message] of [
  ["broken JSON", ["-"], `${GOOD}\n{"text": `, /:3: not valid JSON/],
  ["a row that is no object", ["-"], "[1]", /:1: "text" is missing/],
  ["a row without text", ["-"], `${GOOD}{"label": 1}`, /:2: "text" is missing/],
  ["a label of 2", ["-"], '{"text": "a", "label": 2}', /:1: the label is "2"/],
  ["a channel", ["-"], '{"text": "a", "label": 1, "channel": "fax"}', /:1: the channel is "fax"/],
  ["an over-long row", ["-"], jsonl([{ text: "a".repeat(4e6 + 1), label: 0 }]), /:1: .*too_long/],
  ["an empty file", ["rows", "empty.jsonl"], "", /empty\.jsonl: holds no rows/],
  ["a missing file", ["rows", "nowhere.jsonl"], "", /nowhere\.jsonl: no such file/],
  ["a folder without rows", ["none"], "", /no files of rows in none/],
  ["no path", [], "", /eval needs/],
  ["a bad suite", ["rows", "--suites", "bad-suites.json"], "", /bad-suites\.json: .*"attacks"/],
]) {
  test(`eval fails, with no figures, for ${name}`, () => {
    const { status, stdout, stderr } = evaluate(args, input);
    assert.match(stderr, message);
    assert.deepEqual([status, stdout], [2, ""]);
  });
}

for (const [name, flags, status, hint] of [
  ["an attack label that no row has", ["--attack-label", "spma"], 0, /no row has .*"spma"/],
  ["an unknown preset to compare", ["--compare", "strict"], 2, /paranoid, balanced, permissive/],
]) {
  test(`eval explains ${name}`, () => {
    const result = cli(["eval", "--lite", "rows/chat.jsonl", ...flags], { cwd });
    assert.match(result.stderr, hint);
    assert.equal(result.status, status);
  });
}
