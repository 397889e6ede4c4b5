import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("../../..", import.meta.url));

const folders = [];
process.on("exit", () => {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

/** A temporary folder that holds the given files until the process ends. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "promptsieve-"));
  folders.push(folder);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** Runs the built CLI, and gives its status and output. */
export function cli(args, { cwd, input = "", env } = {}) {
  return spawnSync(process.execPath, [join(root, "dist/cli/main.js"), ...args], {
    cwd,
    input,
    encoding: "utf8",
    env: { ...process.env, FORCE_COLOR: undefined, NO_COLOR: undefined, ...env },
  });
}

export const jsonl = (rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join("");

/** The rows of a file in tests/fixtures. */
export function fixture(name) {
  const lines = readFileSync(join(root, "tests/fixtures", name), "utf8")
    .trim()
    .split("\n");
  return lines.map((line) => JSON.parse(line));
}
