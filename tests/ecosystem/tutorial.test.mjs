// Follows the tutorial as a reader does. It saves each block fenced `js file=NAME`, types each
// command of a `console` block, and expects the lines below it. `console server` keeps running.

import assert from "node:assert/strict";
import { execSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { test } from "node:test";
import { folderWith, root } from "../js/support/files.mjs";
import { codeBlocks } from "./support/markdown.mjs";

const TIMEOUT_MS = 120_000;

async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  return port;
}

function commandsIn(code) {
  const entries = code.split(/^\$ /m).slice(1);
  return entries.map((entry) => {
    const [command, ...lines] = entry.trimEnd().split("\n");
    return { command, expected: lines.join("\n") };
  });
}

/** Gives the server's first line, and stops it when the test ends. */
async function start(t, command, options) {
  const [program, ...args] = command.split(" ");
  const server = spawn(program, args, { ...options, stdio: ["ignore", "pipe", "inherit"] });
  t.after(() => server.kill());
  const lines = createInterface({ input: server.stdout })[Symbol.asyncIterator]();
  return (await lines.next()).value;
}

test("the tutorial's commands print what it shows", async (t) => {
  const cwd = folderWith();
  symlinkSync(join(root, "tests/ecosystem/node_modules"), join(cwd, "node_modules"));
  // Neither a developer's provider nor their HTTP proxy may be asked. Nothing listens on port 0.
  const env = { ...process.env, OPENAI_BASE_URL: "http://127.0.0.1:0", no_proxy: "*" };
  const options = { cwd, env, encoding: "utf8", timeout: TIMEOUT_MS };
  const page = readFileSync(join(root, "docs/guides/tutorial.md"), "utf8");

  let typed = 0;
  for (const { info, code, line } of codeBlocks(page.replaceAll("3000", await freePort()))) {
    const file = /\bfile=(\S+)/.exec(info)?.[1];
    if (file) writeFileSync(join(cwd, file), code);
    if (!info.startsWith("console")) continue;
    for (const { command, expected } of commandsIn(code)) {
      await t.test(`line ${line}: ${command.slice(0, 50)}`, async () => {
        const isServer = info === "console server";
        const printed = isServer ? await start(t, command, options) : execSync(command, options);
        assert.equal(printed?.trimEnd(), expected);
      });
      typed++;
    }
  }
  assert.equal(typed, page.match(/^\$ /gm).length);
});
