import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { forEachEntry, pattern } from "./support/guards.mjs";

const { version } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url)));

await forEachEntry(({ createGuard }) => {
  test("getVersions names the package, the weights and the built-in rule packs", async () => {
    const versions = (await createGuard()).getVersions();
    assert.deepEqual(Object.keys(versions), ["package", "model", "rules"]);
    assert.equal(versions.package, version);
    assert.match(versions.model, /^[0-9a-f]{12}$/);
    assert.match(versions.rules.overrides, /^\d+\.\d+\.\d+$/);
  });

  test("getVersions follows the rule packs that are added and replaced", async () => {
    const guard = await createGuard();
    const { rules } = guard.getVersions();
    const pack = (name) => ({
      format: 1,
      name,
      version: "7",
      rules: [pattern([name], { id: name })],
    });
    guard.updateConfig({ rulePacks: [pack("shop"), pack("output")] });
    assert.deepEqual(guard.getVersions().rules, { ...rules, shop: "7", output: "7" });
    guard.updateConfig({ rulePacks: [] });
    assert.deepEqual(guard.getVersions().rules, rules);
  });
});
