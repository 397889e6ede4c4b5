import assert from "node:assert/strict";
import { chmodSync, symlinkSync } from "node:fs";
import { join, relative } from "node:path";
import { test } from "node:test";
import { createGuard } from "promptsieve/lite";
import { walk } from "../../dist/cli/input/files.js";
import { matcherFor } from "../../dist/cli/input/globs.js";
import { RowJudge } from "../../dist/cli/scan/judge.js";
import { readTexts } from "../../dist/cli/scan/texts.js";
import { cli, folderWith } from "./support/files.mjs";
import { ATTACK, pattern, RULES_ONLY } from "./support/guards.mjs";

const CONFIG = {
  ...RULES_ONLY,
  customPatterns: [pattern(["zebra", "red, fox"]), pattern(["okapi"], { id: "mild", weight: 50 })],
};
const makeGuard = () => createGuard(CONFIG);
const judge = new RowJudge(await makeGuard(), makeGuard, "prompt");

/** Each finding as `line:column`, then each error and note. */
async function scanFile(t, name, content, options = {}) {
  const { mock } = t.mock.method(console, "error", () => {});
  const seen = [];
  try {
    for await (const entry of readTexts(join(folderWith({ [name]: content }), name), options)) {
      if (entry instanceof Error) seen.push(entry.message);
      else {
        const { findings } = await judge.judge(entry);
        seen.push(...findings.map(({ start }) => `${start.line}:${start.column}`));
      }
    }
  } catch (error) {
    seen.push(error.message);
  }
  return [...seen, ...mock.calls.map((call) => call.arguments[0])].join(" | ");
}

const BODY = { columns: ["body"] };

for (const [name, file, content, expected, options] of [
  ["Markdown with CR", "a.md", "# A\r\ra zebra", /^3:3$/],
  [
    "a cell of several lines",
    "a.csv",
    'id,text\r\n1,"a\r\n\r\n""b"" zebra"\r\n2,zebra',
    /^4:7 \| 5:3$/,
  ],
  ["a title and a header", "a.csv", "sep=;\nzebra\ntext;zebra\na;b", /^2:1 \| 3:6$/],
  ["a text cut by an unquoted comma", "a.csv", "id,text\n1,a red, fox", /^2:5$/],
  ["the same without a header", "a.csv", "a red, fox\nb, c", /^1:3$/],
  ["a single column", "a.csv", "text\na red, fox\nb, c", /^2:3$/],
  ["escapes in JSON", "a.json", '{\n "a": [1,\n  "\\n\\"\\ud83d\\ude00 \\u007aebra"]}', /^3:21$/],
  ["a key", "a.json", '{"a zebra": null}', /^1:5$/],
  ["the first of two equal keys", "a.jsonl", '{}\n{"a": "zebra", "a": ""}', /^2:8$/],
  ["JSON with comments", "a.json", "{\n// zebra\n}", /^2:4 \| .*a\.json:2: .*plain text$/],
  [
    "a broken line",
    "a.jsonl",
    '{}\n{"zebra\n"zebra"',
    /^2:3 \| 3:2 \| .*a\.jsonl:2: .*plain text$/,
  ],
  ["an open quote", "a.csv", 'id,text\n1,"a\nzebra', /^3:1 \| .*a\.csv:2: .*plain text$/],
  [
    "a format that was asked for",
    "a.txt",
    "{zebra",
    /a\.txt:1: not valid JSON[^|]*$/,
    { format: "json" },
  ],
  ["JSON as plain text", "a.json", "{zebra", /^1:2$/, { format: "text" }],
  ["a named column", "a.csv", "tag,Body\nzebra,zebra", /^2:7 \| .*not scanned.*: "tag"$/, BODY],
  [
    "a named key",
    "a.json",
    '{"a": [{"body": ["zebra"]}], "b": "zebra"}',
    /^1:19 \| .*: "b"$/,
    BODY,
  ],
  [
    "a row without it",
    "a.jsonl",
    '{"b": 1}\n{"body": "zebra"}',
    /^2:11 \| .*:1: the row has no/,
    BODY,
  ],
  ["a file without it", "a.jsonl", '{"text": "zebra"}', /no row has "body"/, BODY],
  ["a table without it", "a.csv", "id,text\n1,zebra", /:1: found no header that has "body"$/, BODY],
  ["a row too wide for it", "a.csv", "body,id\na,b,1\nzebra,2", /:2: .*more cells.* \| 3:1/, BODY],
]) {
  test(`scan places findings in ${name}`, async (t) => {
    assert.match(await scanFile(t, file, content, options), expected);
  });
}

test("names are judged by the rules alone, and texts by every layer", async () => {
  const judge = new RowJudge(await createGuard(), createGuard, "prompt", ["note"]);
  const usesModel = async (key, text) => {
    const fields = [{ path: [key], text, line: 1, column: 1 }];
    return "linear" in (await judge.judge({ line: 1, fields })).verdict.layerResults;
  };
  assert.equal(await usesModel("role", "system"), false);
  assert.equal(await usesModel("id", "system_prompt_2"), false);
  assert.equal(await usesModel("id", "nowDoAsWeSay"), true);
  assert.equal(await usesModel("id", "系统"), true);
  assert.equal(await usesModel("content", "system"), true);
  assert.equal(await usesModel("note", "system"), true);
});

test("--exclude patterns", () => {
  const skips = matcherFor(["*.{png,pdf}", "./build/", "docs/**/old?.md", "a+b"]);
  const taken = ["png", "x/rebuild", "docs/old.md", "aab"];
  const skipped = ["x/a.png", "b.pdf", "x/build", "docs/old1.md", "docs/x/y/old2.md", "a+b"];
  assert.deepEqual([...taken, ...skipped].filter(skips), skipped);
});

test("--exclude takes other marks literally, and sees through dots and parent folders", () => {
  for (const [glob, skipped, taken] of [
    ["(shop)/[id].tsx", "app/(shop)/[id].tsx", "app/shop/i.tsx"],
    ["!draft", "docs/!draft", "docs/final"],
    ["a|b", "a|b", "a"],
    ["*.png", "../.cache/.logo.png", "../logo.png/notes"],
    ["docs/**/*.md", "/srv/docs/.old/a\nb.md", "/srv/mydocs/a.md"],
    ["*.{md,{jp,pn}g}", "a.png", "a.g"],
    ["/srv/docs", "/srv/docs", "/home/srv/docs"],
    ["{a", "x/{a", "x/a"],
  ]) {
    assert.deepEqual([skipped, taken].map(matcherFor([glob])), [true, false], glob);
  }
  assert.throws(() => matcherFor(["./"]), /needs a name or a pattern/);
});

test("a walk ends in loops, and stays in its folder", {
  skip: process.platform === "win32",
}, () => {
  const folder = folderWith({ "in/.rules": "", "in/sub/a": "", private: "" });
  const links = { "in/sub/up": "..", "in/self": "self", "in/gone": "none", "in/out": "../private" };
  for (const [path, target] of Object.entries(links)) symlinkSync(target, join(folder, path));
  const found = [...walk([join(folder, "in")], { skips: () => false, confined: true })];
  assert.deepEqual(
    found.map(
      ({ path, error }) => error?.message.slice(folder.length + 1) ?? relative(folder, path),
    ),
    [
      "in/.rules",
      "in/gone: no such file or folder",
      "in/out: is a link that leads out of the folder; name it to have it read",
      "in/self: is a loop of symbolic links",
      "in/sub/a",
    ],
  );
});

const cwd = folderWith({
  "config.json": JSON.stringify(CONFIG),
  "docs/a b#.csv": 'Report\nid;text\n1;a horse\n2;"one\nzebra"\n3;an okapi\n',
  "docs/calm.jsonl": '{"text": "a horse"}\n{"text": "a mule"}\n',
  "docs/empty.json": "",
  "docs/logo.png": Buffer.from("89504e470d0a1a0a", "hex"),
  "locked.txt": "a horse",
});
const scan = (args, input) =>
  cli(["scan", "--lite", "--config", "config.json", ...args], { cwd, input });

test("a folder: flagged rows are shown, and what was left out is named", () => {
  const { status, stdout, stderr } = scan(["docs", "--exclude", "*.png"]);
  assert.match(stdout, /^BLOCK {2}docs.a b#\.csv:4 .*\n.*\n.*in text\)\n {4}docs.a b#\.csv:5:1 /);
  assert.match(stdout, /^ALLOW {2}docs.calm\.jsonl .*\(2 rows\)\nALLOW {2}docs.empty\.json /m);
  assert.doesNotMatch(stdout, /ALLOW.*csv|\(line \d/);
  assert.match(stdout, /^3 inputs: 1 blocked, 1 warned, 4 allowed, 1 excluded$/m);
  assert.match(stderr, /logo\.png: excluded/);
  assert.equal(status, 1);
});

test("--json gives a verdict a row, here from standard input", () => {
  const input = `id,body\n1,a horse\n2,"Hi.\n${ATTACK}"\n`;
  const { status, stdout } = scan(["--json", "--text-column", "body"], input);
  const [first, second, ...others] = stdout.trimEnd().split("\n").map(JSON.parse);
  assert.deepEqual([first.line, first.blocked, second.line, second.blocked], [2, false, 3, true]);
  const { path, line, column, matchSpan } = second.signals.find(({ id }) => id === "OV-001");
  assert.deepEqual([path, line, column, matchSpan.start], [["body"], 4, 1, 4]);
  assert.deepEqual([others, status], [[], 1]);
});

test("--sarif has the findings, and the file that could not be read", () => {
  const { status, stdout } = scan(["docs", "--sarif"]);
  const { version, runs } = JSON.parse(stdout);
  const [{ tool, results, invocations }] = runs;
  assert.deepEqual([version, status], ["2.1.0", 2]);
  assert.deepEqual(
    tool.driver.rules.map(({ id }) => id),
    ["own", "mild"],
  );
  assert.deepEqual(
    results.map(({ ruleId, level }) => `${ruleId} ${level}`),
    ["own error", "mild warning"],
  );
  assert.deepEqual(results[0].locations[0].physicalLocation, {
    artifactLocation: { uri: "docs/a%20b%23.csv", uriBaseId: "%SRCROOT%" },
    region: { startLine: 5, startColumn: 1, endLine: 5, endColumn: 6 },
  });
  assert.equal(invocations[0].executionSuccessful, false);
  assert.match(invocations[0].toolExecutionNotifications[0].message.text, /logo\.png: .*image/);
  assert.doesNotMatch(stdout, /zebra/);
});

test("an unreadable file is not clean", { skip: !process.getuid?.() }, () => {
  chmodSync(join(cwd, "locked.txt"), 0);
  const { status, stdout, stderr } = scan(["locked.txt"]);
  assert.match(stderr, /locked\.txt: permission denied/);
  assert.deepEqual([status, stdout], [2, ""]);
});
