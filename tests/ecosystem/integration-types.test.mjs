import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";
import { root } from "../js/support/files.mjs";

for (const extra of [[], ["--exactOptionalPropertyTypes"]]) {
  test(`the integrations fit their libraries' types under --strict ${extra}`, () => {
    const { status, stdout } = spawnSync(
      process.execPath,
      [
        ...[join(root, "node_modules/typescript/bin/tsc"), "--ignoreConfig", "--noEmit"],
        ...["--strict", "--skipLibCheck", "--module", "nodenext", "--types", "node", ...extra],
        "support/integration-types.ts",
      ],
      { cwd: import.meta.dirname, encoding: "utf8" },
    );
    assert.deepEqual([stdout, status], ["", 0]);
  });
}
