// Running programs, and telling the user about it.

import { spawn } from "node:child_process";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("../..", import.meta.url));

/** A failure whose message says all that the user needs, so no stack trace is shown. */
export class Failure extends Error {}

/**
 * Progress goes to standard error, because `npm pack` prints its result on standard output.
 * @param {string} message
 */
export function say(message) {
  console.error(`[promptsieve] ${message}`);
}

/**
 * Runs a program to its end, by default in the root and with its output on standard error.
 * @param {string} command
 * @param {string[]} args
 * @param {import("node:child_process").SpawnOptions} [options]
 * @returns {Promise<void>}
 */
export function run(command, args, options = {}) {
  return new Promise((resolve, reject) => {
    spawn(command, args, { cwd: root, stdio: ["ignore", 2, 2], ...options })
      .on("error", (error) => {
        const hint = /^(cargo|rust)/.test(command) ? "; install Rust from https://rustup.rs" : "";
        reject(new Failure(`cannot run ${command} (${error.message})${hint}`));
      })
      .on("close", (status, signal) => {
        if (status === 0) resolve();
        else reject(new Failure(`${[command, ...args].join(" ")} failed (${signal ?? status})`));
      });
  });
}

/**
 * @param {string[]} args
 * @param {import("node:child_process").SpawnOptions} [options]
 */
export function npm(args, options = {}) {
  // On Windows npm is a batch file, which only a shell can start.
  return run("npm", args, { shell: process.platform === "win32", ...options });
}

/**
 * Runs a script's body in the root, where all the scripts' relative paths start.
 * @param {() => Promise<void>} body
 */
export async function main(body) {
  process.chdir(root);
  try {
    await body();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    say(error.message);
    process.exitCode = 1;
  }
}
