// What can be checked of a deploy without an account. Local workerd enforces no limit on size.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { filesIn } from "../../scripts/lib/step.mjs";
import { wranglerEnv } from "../../scripts/lib/wrangler.mjs";
import { folderWith, root } from "../../tests/js/support/files.mjs";
import { onlyOn } from "./hosts/common.mjs";

const MIB = 2 ** 20;
const out = folderWith();
const bundle = join(out, "worker.bundle");

function wrangler(...args) {
  const cli = join(root, "worker/node_modules/wrangler/bin/wrangler.js");
  const options = { cwd: root, env: wranglerEnv, encoding: "utf8", stdio: "pipe" };
  return execFileSync(process.execPath, [cli, ...args], options);
}

test(
  "`wrangler deploy --dry-run` makes a bundle within Cloudflare's limits",
  onlyOn("workerd"),
  () => {
    const output = wrangler("deploy", "--dry-run", "--outfile", bundle);
    assert.match(output, /env\.CONVERSATIONS/);
    assert.ok(statSync(bundle).size < 63.9 * MIB);
    for (const asset of filesIn([join(root, "www/dist")])) {
      assert.ok(statSync(asset).size <= 25 * MIB, `${asset} is too large for a static asset`);
    }
  },
);

test("`wrangler check startup` runs its global scope", onlyOn("workerd"), () => {
  const profile = join(out, "startup.cpuprofile");
  wrangler("check", "startup", "--worker", bundle, "--outfile", profile);
  assert.match(readFileSync(profile, "utf8"), /warmUp/);
});
