// What git ignores, by the .gitignore files from the top of the repository down.

import { spawnSync } from "node:child_process";
import { existsSync, lstatSync, readFileSync, realpathSync } from "node:fs";
import { basename, dirname, join, relative, sep } from "node:path";
import ignore, { type Ignore } from "ignore";
import { note } from "../exit.js";

interface Folder {
  /** The top of its repository. Outside one, the highest folder that has been walked. */
  top: string;
  /** Those of this folder and all above it, written as from the top. */
  rules: Ignore;
  /** Files that git tracks, which no rule covers, and the folders that hold them. */
  tracked: Set<string>;
}

/** Git follows no link to these files. */
function linesIn(file: string): string[] {
  if (!existsSync(file) || !lstatSync(file).isFile()) return [];
  const lines = readFileSync(file, "utf8")
    .replace(/^\ufeff/, "")
    .split(/\r?\n/);
  return lines.filter((line) => line.trim() !== "" && !line.startsWith("#"));
}

/** A rule of a folder's own file, as the file at the top would write it. */
function fromTop(rule: string, folder: string): string {
  if (folder === "") return rule;
  const [, not = "", pattern = ""] = /^(!?)(.*)$/s.exec(rule) ?? [];
  const isAnchored = pattern.trimEnd().slice(0, -1).includes("/");
  const below = isAnchored ? pattern.replace(/^\//, "") : `**/${pattern}`;
  return `${not}/${folder.replace(/[\\*?[\]]/g, "\\$&")}/${below}`;
}

/** Otherwise a commit could hide a file from the scan by naming it in .gitignore. */
function trackedIn(top: string): Set<string> {
  // A repository's own settings can name a program for git to run as its monitor.
  const args = ["-c", "core.fsmonitor=false", "ls-files", "-z", "--cached"];
  const { status, stdout } = spawnSync("git", args, {
    cwd: top,
    encoding: "utf8",
    maxBuffer: 2 ** 29,
  });
  if (status !== 0) note(`${top}: git did not list its files, so tracked ones may be ignored too`);
  const tracked = new Set<string>();
  for (const file of status === 0 ? stdout.split("\0") : []) {
    for (let path = file; path && !tracked.has(path); path = path.replace(/\/?[^/]*$/, "")) {
      tracked.add(path);
    }
  }
  return tracked;
}

const noRules = () => ignore({ ignorecase: false, allowRelativePaths: true });

const isTop = (folder: string) => existsSync(join(folder, ".git"));

const isInRepository = (folder: string): boolean =>
  isTop(folder) || (dirname(folder) !== folder && isInRepository(dirname(folder)));

const pathFrom = (top: string, path: string) => relative(top, path).replaceAll(sep, "/");

/** Gives a test for the paths that a walk finds. */
export function gitIgnorer(): (path: string) => boolean {
  const folders = new Map<string, Folder>();
  const here = realpathSync(".");

  function startAt(top: string): Folder {
    const rules = noRules().add(linesIn(join(top, ".git", "info", "exclude")));
    return { top, rules, tracked: isTop(top) ? trackedIn(top) : new Set() };
  }

  function folderAt(path: string): Folder {
    const known = folders.get(path);
    if (known) return known;
    const parent = dirname(path);
    const inherits =
      !isTop(path) && (folders.has(parent) || path.startsWith(here + sep) || isInRepository(path));
    const above = inherits ? folderAt(parent) : startAt(path);
    const own = linesIn(join(path, ".gitignore")).map((rule) =>
      fromTop(rule, pathFrom(above.top, path)),
    );
    const rules = own.length > 0 ? noRules().add(above.rules).add(own) : above.rules;
    const folder = { ...above, rules };
    folders.set(path, folder);
    return folder;
  }

  return (path) => {
    const parent = realpathSync(dirname(path));
    const { top, rules, tracked } = folderAt(parent);
    const name = pathFrom(top, join(parent, basename(path)));
    return !tracked.has(name) && rules.ignores(lstatSync(path).isDirectory() ? `${name}/` : name);
  };
}
