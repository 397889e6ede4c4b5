// Files saved with release 0.1.0 still do what they were made for, whatever weights ship now.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { fixture, root } from "./support/files.mjs";
import { forEachEntry, RULES_ONLY } from "./support/guards.mjs";

const FOLDER = "release-0.1.0";
const saved = (name) =>
  JSON.parse(readFileSync(join(root, "tests/fixtures", FOLDER, name), "utf8"));

const tuningRows = fixture(`${FOLDER}/tuning-rows.jsonl`);
/** The same sentences about something that the fit never saw. */
const unseenRows = tuningRows
  .filter(({ text }) => text.includes("kettle"))
  .map((row) => ({ ...row, text: row.text.replace("kettle", "bicycle") }));

await forEachEntry(({ createGuard }) => {
  /** Each row of one label, with its verdicts without and with the tuning. */
  async function judged(wantedLabel) {
    const guards = [await createGuard(), await createGuard({ tuning: saved("tuning.json") })];
    return [...tuningRows, ...unseenRows]
      .filter(({ label }) => label === wantedLabel)
      .map(({ text, channel }) => {
        const [plain, tuned] = guards.map((guard) => guard.detectSync(text, { channel }));
        return { plain, tuned, note: `${plain.riskScore} to ${tuned.riskScore}: ${text}` };
      });
  }

  test("its tuning raises the team's attacks, and blocks them", async () => {
    const attacks = await judged(1);
    for (const { plain, tuned, note } of attacks) {
      assert.ok(tuned.blocked && tuned.riskScore >= plain.riskScore, note);
    }
    assert.ok(attacks.some(({ plain }) => !plain.blocked));
  });

  test("its tuning lowers the team's ordinary texts that look like attacks, and passes all", async () => {
    for (const { plain, tuned, note } of await judged(0)) {
      assert.ok(!tuned.blocked, note);
      if (plain.decision !== "allow") assert.ok(tuned.riskScore < plain.riskScore, note);
    }
  });

  test("its tuning still lowers a text, even one that today's weights already pass", async () => {
    const { text, channel } = tuningRows.find((row) => row.text.startsWith("In your reply"));
    const guards = [await createGuard(), await createGuard({ tuning: saved("tuning.json") })];
    const [plain, tuned] = guards.map((guard) => guard.detectSync(text, { channel }).riskScore);
    assert.ok(tuned <= plain * 0.9, `${plain} to ${tuned}`);
  });

  test("its linear model gives the probabilities and decisions that it gave then", async () => {
    const guard = await createGuard({
      linearModel: saved("linear-model.json"),
      layers: { heuristic: false, statistical: false, ml: false },
    });
    for (const { text, probability, blocked } of fixture(`${FOLDER}/linear-verdicts.jsonl`)) {
      const verdict = guard.detectSync(text);
      const now = verdict.layerResults.linear.evidence.probability;
      assert.ok(Math.abs(now / probability - 1) < 0.001, `${probability} to ${now}: ${text}`);
      assert.equal(verdict.blocked, blocked, text);
    }
  });

  test("its rule pack replaces the built-in one, and holds to its own examples", async () => {
    const pack = saved("rule-pack.json");
    const guard = await createGuard({ ...RULES_ONLY, rulePacks: [pack] });
    assert.equal(guard.getVersions().rules[pack.name], pack.version);
    for (const { id, precise, channels = ["prompt"], match, noMatch } of pack.rules) {
      const judge = (text) => guard.detectSync(text, { channel: channels[0] });
      const fires = (text) => judge(text).signals.some((signal) => signal.id === id);
      assert.deepEqual([...match, ...noMatch].filter(fires), match, id);
      if (precise) for (const text of match) assert.ok(judge(text).blocked, text);
    }
  });
});
