// From the paths on the command line to files.

import { existsSync, readdirSync, realpathSync, statSync } from "node:fs";
import { basename, join, sep } from "node:path";
import { type CliError, errorAt } from "../exit.js";
import { STDIN } from "./decode.js";

type Found =
  /** A pipe has no size. */
  | { kind: "file"; path: string; size: number | undefined }
  | { kind: "skipped"; path: string }
  | { kind: "failed"; path: string; error: CliError };

interface WalkOptions {
  /** Asked about what is found in a folder. A path that is named outright is always taken. */
  skips(path: string): boolean;
  /** Refuses links out of a folder: planted, one would put a private file's text in a log. */
  confined?: boolean;
}

/** Expands folders, in order of name. No file is given twice. */
export function* walk(paths: string[], { skips, confined }: WalkOptions): Generator<Found> {
  const seen = new Set<string>();

  /** `root` is the real path of the named folder in which the path was found. */
  function* visit(path: string, root?: string): Generator<Found> {
    try {
      if (root && skips(path)) return yield { kind: "skipped", path };
      const stats = path === STDIN && !root ? undefined : statSync(path);
      const ordinary = stats?.isFile() || stats?.isDirectory();
      // Reading a pipe that nobody writes to would never end.
      if (root && !ordinary) throw new Error("is a pipe, a socket or a device, not a file");
      // Real paths also end a loop of symbolic links.
      const real = ordinary ? realpathSync(path) : path;
      if (seen.has(real)) return;
      if (root && confined && !real.startsWith(join(root, sep))) {
        throw new Error("is a link that leads out of the folder; name it to have it read");
      }
      seen.add(real);
      if (!stats?.isDirectory()) {
        // A file that is called "-" must not be taken for standard input.
        const file = root && path === STDIN ? `.${sep}${path}` : path;
        return yield { kind: "file", path: file, size: ordinary ? stats?.size : undefined };
      }
      for (const name of readdirSync(path).sort()) yield* visit(join(path, name), root ?? real);
    } catch (error) {
      yield { kind: "failed", path, error: errorAt(path, error) };
    }
  }

  for (const path of paths) yield* visit(path);
}

/** Unknown when one of the files is a pipe. */
export function totalSize(found: Found[]): number | undefined {
  const sizes = found.map((entry) => (entry.kind === "file" ? entry.size : 0));
  return sizes.includes(undefined) ? undefined : sizes.reduce((sum = 0, size = 0) => sum + size, 0);
}

export interface FileList {
  files: string[];
  /** Files in the folders whose names were not wanted. */
  skipped: string[];
  totalBytes: number | undefined;
}

/**
 * The wanted files, without hidden entries. `settings` are the command's other files, such as its
 * configuration, which may lie in the same folders.
 */
export function listFiles(
  paths: string[],
  wanted: RegExp,
  settings: (string | undefined)[] = [],
): FileList {
  const realOf = (path: string) => (existsSync(path) ? realpathSync(path) : path);
  const own = new Set(settings.map((path) => path && realOf(path)));
  const isAside = (path: string) => basename(path).startsWith(".") || own.has(realOf(path));
  const isFolder = (path: string) => existsSync(path) && statSync(path).isDirectory();
  const skips = (path: string) => isAside(path) || !(wanted.test(path) || isFolder(path));

  const found = [...walk(paths, { skips })];
  for (const entry of found) if (entry.kind === "failed") throw entry.error;
  const pathsOf = (kind: Found["kind"]) =>
    found.filter((entry) => entry.kind === kind).map(({ path }) => path);
  return {
    files: pathsOf("file"),
    skipped: pathsOf("skipped").filter((path) => !isAside(path)),
    totalBytes: totalSize(found),
  };
}
