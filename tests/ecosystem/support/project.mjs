// A user's project outside the checkout, with the packed package installed in it.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, realpathSync } from "node:fs";
import { delimiter, join } from "node:path";
import { wranglerEnv } from "../../../scripts/lib/wrangler.mjs";
import { folderWith, root } from "../../js/support/files.mjs";

/** An outer `npm test` passes its own project down in the `npm_` variables. */
export const env = {
  ...Object.fromEntries(Object.entries(wranglerEnv).filter(([key]) => !/^npm_/.test(key))),
  npm_config_update_notifier: "false",
  DENO_NO_UPDATE_CHECK: "1",
  DO_NOT_TRACK: "1",
  NO_COLOR: "1",
  FORCE_COLOR: undefined,
};

/** A program that tests/ecosystem installs. */
export const tool = (name) => join(root, "tests/ecosystem/node_modules/.bin", name);

/** The developer's own Node, which npm puts behind this package's on PATH. */
export const outerNode = process.env.PATH.split(delimiter)
  .map((dir) => join(dir, "node"))
  .find((file) => existsSync(file) && realpathSync(file) !== realpathSync(tool("node")));

/** Packing compresses both modules, which is slow, so call this once. */
export function projectWith(files) {
  const folder = folderWith({ "package.json": '{ "private": true }', ...files });

  /** The output of a program that must succeed. */
  function run(command, args, cwd = folder) {
    const { status, error, stdout, stderr } = spawnSync(command, args, {
      cwd,
      env: { ...env, DENO_DIR: join(folder, ".deno") },
      encoding: "utf8",
      timeout: 600_000,
    });
    assert.equal(status, 0, `${command} ${args.join(" ")}\n${error ?? stdout + stderr}`);
    return stdout;
  }

  const [packed] = Object.values(
    JSON.parse(run("npm", ["pack", root, "--ignore-scripts", "--json"])),
  );
  const tarball = join(folder, packed.filename);
  run("npm", ["install", "--prefer-offline", "--no-audit", "--no-fund", tarball]);
  return { folder, tarball, run, packedFiles: packed.files.map(({ path }) => path).sort() };
}
