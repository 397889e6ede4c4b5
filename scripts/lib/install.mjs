// Installs what is missing: npm packages, the Python packages of the tests and Rust's wasm target.

import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { npm, root, run, say } from "./shell.mjs";

export const WASM_TARGET = "wasm32-unknown-unknown";

/** @param {string} file */
function readJson(file) {
  return existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : undefined;
}

/**
 * The version of a package that the root has installed.
 * @param {string} name
 * @returns {string | undefined}
 */
export function installedVersion(name) {
  return readJson(join("node_modules", name, "package.json"))?.version;
}

/**
 * Runs `npm ci` unless every locked package is there, whoever installed it.
 * @param {string} dir The folder of a package with a lockfile.
 */
export async function installPackages(dir) {
  const name = dir === "." ? "npm packages" : `npm packages of ${dir}/`;
  /** @type {Record<string, { version?: string, optional?: boolean, link?: boolean, bin?: object }>} */
  const locked = readJson(join(dir, "package-lock.json")).packages;
  const complete = Object.entries(locked).every(([path, { version, optional, link, bin }]) => {
    if (!path.startsWith("node_modules/") || optional) return true;
    const installed = readJson(join(dir, path, "package.json"));
    if (installed === undefined) return false;
    // After `npm ci --ignore-scripts`, the package `node` is there and its program is not.
    const runs = Object.values(bin ?? {}).every((file) => existsSync(join(dir, path, file)));
    return link || (installed.version === version && runs);
  });
  if (complete) {
    say(`${name}: up to date`);
    return;
  }
  say(`${name}: installing`);
  // The Worker's own Node arrives through an install script, and until it has, npm warns about
  // engines. The other flags undo settings that an outer npm passes down.
  const flags = ["--include=dev", "--ignore-scripts=false", "--dry-run=false", "--global=false"];
  await npm(["ci", ...flags, "--no-audit", "--no-fund", "--loglevel=error"], { cwd: dir });
}

const VENV = join(root, "target/python");
export const PYTHON = join(VENV, "bin/python");

/** For the recipe in Python, whose test is skipped outside CI where there is no Python to make it with. */
export async function installPythonPackages() {
  if (spawnSync("python3", ["-c", "import ensurepip"]).status !== 0) {
    say("Python packages: left out, as there is no python3 with venv");
    return;
  }
  say("Python packages: installing what is missing");
  if (!existsSync(join(VENV, "bin/pip"))) await run("python3", ["-m", "venv", VENV]);
  const flags = ["--quiet", "--disable-pip-version-check"];
  await run(PYTHON, ["-m", "pip", "install", ...flags, "-r", "tests/ecosystem/requirements.txt"]);
}

export async function installWasmTarget() {
  const args = ["--print", "target-libdir", "--target", WASM_TARGET];
  const libdir = spawnSync("rustc", args, { encoding: "utf8" }).stdout?.trim();
  if (libdir && existsSync(libdir)) return;
  say(`adding Rust's ${WASM_TARGET} target`);
  await run("rustup", ["target", "add", WASM_TARGET]);
}
