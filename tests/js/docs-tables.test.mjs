// The manual's generated tables agree with their sources.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { table } from "../../scripts/lib/docs/markdown.mjs";
import { stalePages } from "../../scripts/lib/docs/pages.mjs";
import { cliSurface } from "../../scripts/lib/surface/cli.mjs";
import { read } from "../../scripts/lib/surface/source.mjs";
import { folderWith, root } from "./support/files.mjs";

process.chdir(root);

const region = (name, body = "") => `<!-- generated: ${name} -->\n${body}<!-- end generated -->\n`;
const generated = (name) => stalePages(folderWith({ "page.md": region(name) }))[0].filled;

function assertHasRows(text, rows) {
  for (const row of rows) assert.ok(text.includes(`\n${row}`), `no row starts with ${row}`);
}

test("no table in the manual is stale", () => {
  const { status, stderr } = spawnSync(process.execPath, ["scripts/docs.mjs", "--check"]);
  assert.equal(status, 0, String(stderr));
});

test("a stale table is found at any depth, and the prose around it is kept", () => {
  const page = `Before.\n${region("routes", "old\n")}Between.\n${region("rules")}After.\n`;
  const folder = folderWith({ "a/b/page.md": page, "prose.md": "No table.\n" });
  const filled = `Before.\n${generated("routes")}Between.\n${generated("rules")}After.\n`;
  const file = join(folder, "a/b/page.md");
  assert.deepEqual(stalePages(folder), [{ file, filled }]);
  writeFileSync(file, filled);
  assert.deepEqual(stalePages(folder), []);
});

for (const [fault, page, message] of [
  ["an unknown table", region("rulez"), /page\.md: there is no table "rulez"/],
  ["no end", "<!-- generated: rules -->\n", /page\.md: each .* needs its own/],
  ["no start", "<!-- end generated -->\n", /needs its own/],
  ["two starts", region("rules", "Prose.\n<!-- generated: routes -->\n"), /needs its own/],
]) {
  test(`a region with ${fault} is refused`, () =>
    assert.throws(() => stalePages(folderWith({ "page.md": page })), message));
}

test("a bar or a line break stays inside its cell", () => {
  assert.equal(table(["A"], [["x | y\n  z"]]), "| A |\n|---|\n| x \\| y z |");
});

test("the rules' tables have every rule, with its effect and channels", () => {
  const text = generated("rules");
  const rules = readdirSync("rules").flatMap((file) => JSON.parse(read(`rules/${file}`)).rules);
  assertHasRows(
    text,
    rules.map(({ id }) => `| ${id} |`),
  );
  assert.match(text, /^\| OV-001 \|.*\| blocks \| \d+ \| all \|/m);
  assert.match(text, /^\| GR-003 \|.*\| warns \| \d+ \| document \(hidden text only\) \|/m);
});

test("the routes' table names the key of each route", () => {
  assertHasRows(generated("routes"), [
    "| `POST /v1/scan` | `x-promptsieve-key` | Judge",
    "| `DELETE /admin/reviews/{id}` | `x-promptsieve-admin-key` |",
    "| `GET /health` | none |",
  ]);
});

test("the command line's tables have every public flag, with a meaning", () => {
  const text = generated("cli");
  const sections = text.split("### `promptsieve ");
  for (const [, command, flag] of cliSurface().map((line) => line.split(" "))) {
    if (command.startsWith("-") || !flag) continue;
    const section = sections.find((one) => one.startsWith(`${command}\``));
    const row = new RegExp(`^\\| \`(.*, )?${flag}\\b.*\` \\| \\S.* \\|$`, "m");
    const isShared = section.includes(`\`${flag === "-h" ? "--help" : flag}\``);
    assert.ok(row.test(section) || (isShared && row.test(sections[0])), `${command} ${flag}`);
  }
  assertHasRows(text, ["| `--false-block-rate RATE` | Suggest thresholds"]);
  assert.equal(text.split("\n| `--config FILE` |").length, 2, "a shared option has one row");
  assert.doesNotMatch(text, /by default on this machine/);
});

test("the configuration's table has every public key", () => {
  const declared = /^declare GuardConfig(?:\.(performance))?: (\w+): (?!Settings<\{$)/gm;
  const keys = [...read("tests/fixtures/api.txt").matchAll(declared)].map(([, group, key]) =>
    group ? `${group}.${key}` : key,
  );
  assert.ok(keys.includes("preset") && keys.includes("performance.cacheTtlMs"));
  assertHasRows(
    generated("configuration"),
    keys.map((key) => `| \`${key}\` |`),
  );
});

test("the documented thresholds and limits are the crate's defaults", () => {
  const [, warn, block] = /balanced: \{ warn: (\d+), block: (\d+)/.exec(read("pkg/constants.ts"));
  const limits = [...read("src/performance.rs").matchAll(/^ +(\w+): (\d[\d_]*|true|false),$/gm)];
  assert.ok(limits.length > 0);
  const defaults = [
    ["warnThreshold", warn],
    ["blockThreshold", block],
    ...limits.map(([, field, value]) => [
      `performance.${field.replace(/_(.)/g, (_, letter) => letter.toUpperCase())}`,
      value.replaceAll("_", ""),
    ]),
  ];
  assertHasRows(
    generated("configuration"),
    defaults.map(([key, value]) => `| \`${key}\` | \`${value}\` |`),
  );
});
