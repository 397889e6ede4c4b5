import assert from "node:assert/strict";
import { test } from "node:test";
import { cli, folderWith } from "./support/files.mjs";
import { ATTACK, ENTRIES, pattern, QUESTION, RULES_ONLY } from "./support/guards.mjs";
import { TOKEN } from "./support/leaks.mjs";

const customPatterns = [
  pattern([{ source: "ze.?bra", flags: "s" }]),
  pattern(["okapi"], { id: "mild", weight: 50 }),
];
const inDocuments = { ...pattern(["tapir"], { id: "doc" }), precise: true, channels: ["document"] };
const rulePacks = [{ format: 1, name: "own", version: "1", rules: [inDocuments] }];

const cwd = folderWith({
  "attack.txt": ATTACK,
  "question.txt": QUESTION,
  "cyrillic.txt": Buffer.from("eff0e8e2e5f2", "hex"),
  "folder/.git/HEAD": "",
  "own.json": JSON.stringify({ ...RULES_ONLY, customPatterns, rulePacks }),
  "short.json": '{ "performance": { "maxInputLength": 5 } }',
  "typo.json": '{ "blockTreshold": 5 }',
  "broken.json": "{",
  "secrets.json": JSON.stringify({ ...RULES_ONLY, customPatterns, detectors: ["secrets"] }),
});
const scan = (args, options) => cli(["scan", "--lite", ...args], { cwd, ...options });
const OWN = ["--config", "own.json"];

for (const [name, args, input, status, output] of [
  ["an attack as --text", ["--text", ATTACK], "", 1, /^BLOCK {2}--text {2}risk \d+\/100/],
  ["a question as --text", ["--text", QUESTION], "", 0, /^ALLOW/],
  ["text that starts with dashes", ["--text", `--- ${ATTACK}`], "", 1, /^BLOCK/],
  ["standard input", [], ATTACK, 1, /^BLOCK {2}\(standard input\)/],
  ["a dash among files", ["question.txt", "-"], ATTACK, 1, /^ALLOW.*\nBLOCK/],
  ["a block before an allow", ["attack.txt", "question.txt"], "", 1, /^BLOCK.*\nALLOW/s],
  ["a warning", [...OWN, "--text", "an okapi"], "", 0, /^WARN/],
  ["a preset", ["--preset", "paranoid", "attack.txt"], "", 1, /^BLOCK/],
  ["the default channel", OWN, "a tapir", 0, /^ALLOW/],
  ["a channel", [...OWN, "--channel", "document"], "a tapir", 1, /^BLOCK/],
  ["marked evidence", OWN, "one\r\n😀 a zebra runs", 1, /input\):2:6 {2}one\\n😀 a »zebra« runs\n/],
]) {
  test(`scan: ${name}`, () => {
    const result = scan(args, { input });
    assert.equal(result.stderr, "");
    assert.match(result.stdout, output);
    assert.equal(result.status, status);
  });
}

for (const [name, args, message] of [
  ["a missing file", ["nowhere.txt"], /nowhere\.txt: no such file/],
  ["a folder without files", ["folder"], /no files to scan in folder/],
  ["two outputs", ["--json", "--sarif"], /not both/],
  ["standard input read twice", ["--config", "-"], /standard input.*only once/],
  ["invalid UTF-8", ["cyrillic.txt"], /cyrillic\.txt:1: neither UTF-8/],
  ["over-long text", ["--config", "short.json", "attack.txt"], /attack\.txt: .*input_too_long/],
  ["an unknown option", ["--jsno"], /--jsno.*scan --help/],
  ["--text without a value", ["--text"], /--text/],
  ["an unknown channel", ["--channel", "fax"], /--channel must be one of/],
  ["an unknown preset", ["--preset", "strict"], /--preset must be one of/],
  ["an unknown config key", ["--config", "typo.json"], /typo\.json: .*blockTreshold/],
  ["a config that is not JSON", ["--config", "broken.json"], /broken\.json: not valid JSON/],
]) {
  test(`scan fails for ${name}`, () => {
    const { status, stdout, stderr } = scan(args, { input: "{}" });
    assert.match(stderr, message);
    assert.doesNotMatch(stderr, /\n\s+at /);
    assert.deepEqual([status, stdout], [2, ""]);
  });
}

test("--json gives a verdict a line; an unread file gives none, and status 2", () => {
  const { status, stdout } = scan(["--json", "question.txt", "nowhere.txt", "attack.txt"]);
  const verdicts = stdout.trimEnd().split("\n").map(JSON.parse);
  const summary = verdicts.map(({ file, decision }) => `${file} ${decision}`);
  assert.deepEqual(summary, ["question.txt allow", "attack.txt block"]);
  assert.equal(status, 2);
});

test("a broken config is not quoted, as it may hold a key", () => {
  const { stderr } = scan(["--config", "-", "question.txt"], { input: '{"apiKey": sk-hunter2}' });
  assert.match(stderr, /not valid JSON/);
  assert.doesNotMatch(stderr, /hunter/);
});

test("a secret is masked, in its own evidence and beside another's", () => {
  const { stdout } = scan(["--config", "secrets.json"], { input: `Use ${TOKEN} a zebra` });
  assert.match(stdout, /:1:5 {2}Use »\*{40}« a zebra/);
  assert.match(stdout, /…\*+ a »zebra«/);
});

test("control characters in texts and names reach the terminal as escapes", () => {
  const input = "\x1b[2J ze\x07bra \x9b\u202e";
  const { stdout, stderr } = scan([...OWN, "-", "no\x1b[2Jwhere"], { input });
  assert.ok(stdout.includes("\\u{1b}[2J »ze\\u{7}bra« \\u{9b}\\u{202e}"), stdout);
  assert.ok(stderr.includes("no\\u{1b}[2Jwhere"), stderr);
  assert.doesNotMatch((stdout + stderr).replaceAll("\n", ""), /[\p{Cc}\p{Cf}]/u);
});

test("colour is off in a pipe, and NO_COLOR wins over FORCE_COLOR", () => {
  const coloured = (env) => scan(["attack.txt"], { env }).stdout.includes("\x1b[");
  const settings = [{}, { FORCE_COLOR: "1" }, { FORCE_COLOR: "1", NO_COLOR: "1" }];
  assert.deepEqual(settings.map(coloured), [false, true, false]);
});

test("without --lite the transformer is there", { skip: !ENTRIES.includes("promptsieve") }, () => {
  const config = '{ "layers": { "heuristic": false, "linear": false } }';
  const { stdout } = cli(["scan", "--json", "--config", "-", "--text", ATTACK], { input: config });
  assert.equal(JSON.parse(stdout).layerResults.ml.triggered, true);
});

for (const [args, status, stream, output] of [
  [["--help"], 0, "stdout", /scan.*\n.*eval/],
  [["scan", "-h"], 0, "stdout", /--channel/],
  [["help", "eval"], 0, "stdout", /--suites/],
  [["--version"], 0, "stdout", /^\d+\.\d+\.\d+/],
  [[], 2, "stderr", /Usage/],
  [["sacn"], 2, "stderr", /unknown command "sacn"/],
]) {
  test(`promptsieve ${args.join(" ")}`, () => {
    const result = cli(args);
    assert.match(result[stream], output);
    assert.equal(result.status, status);
  });
}

for (const [name, args, status, hint] of [
  ["a text given as a path", [QUESTION], 2, /after --text/],
  ["a column of plain text", ["question.txt", "--text-column", "body"], 0, /scanned whole/],
]) {
  test(`scan explains ${name}`, () => {
    const result = scan(args);
    assert.match(result.stderr, hint);
    assert.equal(result.status, status);
  });
}
