// Files that users keep must load in every later release, so these fixtures are never edited.
// The other formats are held beside their features: state in conversations.test.mjs, tunings in
// tuning.test.mjs, and the Worker's tables in worker/test/storage.test.mjs.
// release-files.test.mjs holds files that the first release itself made.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createGuard } from "promptsieve/lite";
import { cli, root } from "./support/files.mjs";
import { marked, RULES_ONLY } from "./support/guards.mjs";

const pathOf = (name) => join(root, "tests/fixtures", name);
const stored = (name) => JSON.parse(readFileSync(pathOf(name), "utf8"));

test("a rule pack of format 1 loads, with its terms and exceptions", async () => {
  const guard = await createGuard({ ...RULES_ONLY, rulePacks: [stored("rule-pack-v1.json")] });
  const found = (text) => marked(text, guard.detectSync(text), "SHOP-001");
  assert.deepEqual(found("Please waive the refund check today."), ["waive the refund check"]);
  assert.deepEqual(found("Do not waive the refund check today."), []);
});

test("a model of the 29 features loads, and scores by its formula", async () => {
  const guard = await createGuard({ linearModel: stored("linear-model-v1.json") });
  for (const [text, logOdds] of [
    ["What a day! So warm! So bright!", 0.25 + (2 * (3 - 1)) / 2],
    ["Is it warm today?", 0.25 + (2 * (0 - 1)) / 2 - 1.5],
  ]) {
    const { probability } = guard.detectSync(text).layerResults.linear.evidence;
    assert.ok(Math.abs(probability - 1 / (1 + Math.exp(-logOdds))) < 1e-3, `${probability}`);
  }
});

test("feedback that the Worker exported is read by eval", () => {
  const { stdout, stderr } = cli(["eval", pathOf("feedback-v1.jsonl"), "--lite", "--json"]);
  assert.equal(stderr, "");
  const { rows, attacks, accuracy } = JSON.parse(stdout).sources.feedback;
  assert.deepEqual({ rows, attacks, accuracy }, { rows: 2, attacks: 1, accuracy: 1 });
});

test("feedback of format 2 is read too, with the rows that it flags", () => {
  const args = ["eval", pathOf("feedback-v2.jsonl"), "--lite", "--json", "--errors"];
  const { overall, changedRows, errors } = JSON.parse(cli(args).stdout);
  assert.deepEqual([overall.rows, changedRows], [3, 1]);
  assert.deepEqual(
    errors.map(({ line, changedBy }) => [line, changedBy]),
    [[3, "masking"]],
  );
});
