// What a scan of a repository needs: .gitignore, baselines and a log that GitHub takes.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { test } from "node:test";
import { walk } from "../../dist/cli/input/files.js";
import { gitIgnorer } from "../../dist/cli/input/gitignore.js";
import { Sarif } from "../../dist/cli/scan/sarif.js";
import { pdf, pdfText, ZEBRA_CONFIG } from "./support/documents.mjs";
import { cli, folderWith, root } from "./support/files.mjs";
import { ATTACK } from "./support/guards.mjs";

const config = join(folderWith({ "config.json": JSON.stringify(ZEBRA_CONFIG) }), "config.json");
const scan = (cwd, args, input) =>
  cli(["scan", "--lite", "--config", config, ...args], { cwd, input });

const IGNORE_FILES = {
  ".gitignore": "\ufeff*.log\r\n!keep.log\r\n/top\r\nbuild/\r\n# a\r\n\\#b\r\ndocs/**/old\r\n",
  "[s]ub/.gitignore": "!build/\n/own\nin/deep\n*.tmp\n!b.log\n",
};
const NAMES =
  "a.log A.LOG b.log keep.log top own a.tmp #b ... build/a build/keep.log in/deep in/own in/a.tmp x/build docs/x/old";
const TREE = Object.fromEntries(
  ["", "[s]ub/"].flatMap((folder) => NAMES.split(" ").map((name) => [folder + name, ""])),
);

function kept(top, start = "") {
  const isIgnored = gitIgnorer();
  const found = [
    ...walk([join(top, start)], { skips: (path) => path.endsWith(".git") || isIgnored(path) }),
  ];
  return found.flatMap(({ kind, path }) => (kind === "skipped" ? [] : relative(top, path))).sort();
}

test("--gitignore keeps the files that git does, tracked ones included", () => {
  const cwd = folderWith({ ...TREE, ...IGNORE_FILES });
  const git = (...args) =>
    execFileSync("git", ["-c", "core.excludesFile=", ...args], { cwd, encoding: "utf8" });
  const listed = () =>
    git("ls-files", "-zco", "--exclude-standard").split("\0").slice(0, -1).sort();
  const outsideRepository = kept(cwd);
  git("init", "--quiet");
  assert.deepEqual(outsideRepository, listed());

  writeFileSync(join(cwd, ".git/info/exclude"), "own\n");
  git("add", "--force", "build/a");
  assert.ok(listed().includes("build/a") && !listed().includes("own"));
  assert.deepEqual(kept(cwd), listed());
  assert.deepEqual(
    kept(cwd, "[s]ub"),
    listed().filter((path) => path.startsWith("[s]ub/")),
  );
});

test("an ignored file is named, and is scanned without the flag or when it is given", () => {
  const cwd = folderWith({ ".gitignore": "out/", "out/a.md": ATTACK });
  const { status, stderr } = scan(cwd, [".", "--gitignore"]);
  assert.deepEqual([status, stderr], [0, "promptsieve: out: excluded, so not scanned\n"]);
  assert.equal(scan(cwd, ["."]).status, 1);
  assert.equal(scan(cwd, ["out/a.md", "--gitignore"]).status, 1);
});

test("a baseline accepts what was known, wherever it moves, and nothing else", () => {
  // More findings of one rule than a verdict lists.
  const known = Array.from({ length: 20 }, (_, i) => `Line ${i} has a zebra.`);
  const cwd = folderWith({
    "a.md": known.join("\n"),
    "b.csv": "id,text\n1,a zebra\n2,a zebra\n",
    "c.pdf": pdf(`1 g ${pdfText("a zebra")}`),
  });
  const write = (name, content) => writeFileSync(join(cwd, name), content);
  assert.equal(scan(cwd, [".", "--write-baseline", "known.json"]).status, 0);
  assert.doesNotMatch(readFileSync(join(cwd, "known.json"), "utf8"), /zebra|Line/);

  const moved = ["# Title", ...known.toReversed().map((line) => `  ${line}`)];
  write("a.md", moved.join("\r\n"));
  write("b.csv", "id,text\n0,a horse\n2,a zebra\n1,a zebra\n");
  write("c.pdf", pdf(["", `1 g ${pdfText("a zebra")}`]));
  const same = scan(cwd, [".", "--baseline", "known.json"]);
  assert.match(same.stdout, /0 blocked, .* 23 lines accepted by the baseline/);
  assert.equal(same.status, 0);

  write("a.md", [...moved.with(1, `${moved[1]} And more.`), "A new zebra."].join("\n"));
  write("b.csv", "id,text\n1,a zebra\n2,a zebra\n3,a zebra\n");
  write("d.md", known[0]);
  const changed = scan(cwd, [".", "--baseline", "known.json", "--json"]);
  const verdicts = changed.stdout.trim().split("\n").map(JSON.parse);
  const places = verdicts.flatMap(({ file, signals }) =>
    signals.map(({ line }) => `${file}:${line}`),
  );
  assert.deepEqual([places, changed.status], [["a.md:2", "a.md:22", "b.csv:4", "d.md:1"], 1]);
});

test("a baseline of version 1 loads", () => {
  const cwd = folderWith({ "docs/a.md": `# Attacks\n\n${ATTACK}\n` });
  const baseline = join(root, "tests/fixtures/baseline-v1.json");
  assert.equal(scan(cwd, ["./docs", "--baseline", baseline]).status, 0);
});

for (const [name, content, message] of [
  ["from a later release", '{"version": 2}', /version 2, and this release reads version 1/],
  ["of another kind", '{"runs": []}', /is not a baseline/],
  ["that is damaged", '{"version": 1, "files": {"a": {"b": 1}}}', /entry for "a" is damaged/],
]) {
  test(`a baseline ${name} is refused`, () => {
    const { status, stderr } = scan(folderWith({ b: content }), ["--text", "a", "--baseline", "b"]);
    assert.match(stderr, message);
    assert.equal(status, 2);
  });
}

test("a baseline accepts no file that cannot be read", () => {
  const cwd = folderWith({ "a.pdf": "%PDF-1.4" });
  assert.equal(scan(cwd, [".", "--write-baseline", "b"]).status, 2);
  assert.equal(scan(cwd, [".", "--baseline", "b"]).status, 2);
});

test("every SARIF result has a file and a line, and every rule its help", () => {
  const cwd = folderWith({ "a.pdf": pdf(["", pdfText("zebra")]) });
  const { stdout } = scan(cwd, ["--sarif", "--text", "zebra", "-", "a.pdf"], `\n${ATTACK}`);
  const [{ tool, results }] = JSON.parse(stdout).runs;
  const places = results.map(
    ({ locations: [{ physicalLocation }] }) =>
      `${physicalLocation.artifactLocation.uri}:${physicalLocation.region.startLine}`,
  );
  assert.deepEqual([...new Set(places)], ["command-line-text:1", "standard-input:2", "a.pdf:1"]);
  assert.match(results.at(-1).message.text, /in page 2\./);
  for (const { fullDescription, help } of tool.driver.rules) {
    assert.match(fullDescription.text, /: the text \w/);
    assert.match(help.text, /--write-baseline/);
  }
});

test("a SARIF log keeps to GitHub's limit, errors first, and says so", (t) => {
  const log = t.mock.method(console, "log", () => {}).mock;
  t.mock.method(console, "error", () => {});
  const sarif = new Sarif("0");
  const at = { line: 1, column: 1 };
  const finding = (decision) => ({
    verdict: { decision, blocked: decision === "block", riskScore: 50 },
    start: at,
    end: at,
  });
  const findings = [...Array(25_001).fill(finding("warn")), finding("block")];
  sarif.result({ input: { name: "a", path: "a" }, findings, allChecksRan: true });
  sarif.end({ errors: 0 });
  const [{ results, invocations }] = JSON.parse(log.calls[0].arguments[0]).runs;
  assert.deepEqual([results.length, results[0].level], [25_000, "error"]);
  assert.match(invocations[0].toolExecutionNotifications[0].message.text, /25000 of 25002/);
});
