import { existsSync, readdirSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import { STDIN } from "./decode.js";
import { errorAt } from "./exit.js";

export interface FileList {
  files: string[];
  /** Files in the folders whose names were not wanted. */
  skipped: string[];
  /** Unknown when one of the files is a pipe. */
  totalBytes: number | undefined;
}

/**
 * Expands folders into their wanted files, in order of name and leaving hidden entries out.
 * A file that is named outright is always taken, and none is taken twice. `settings` are
 * the command's other files, such as its configuration, which may lie in the same folders.
 */
export function listFiles(
  paths: string[],
  wanted: RegExp,
  settings: (string | undefined)[] = [],
): FileList {
  const list: FileList = { files: [], skipped: [], totalBytes: 0 };
  const seen = new Set(
    settings.flatMap((path) => (path && existsSync(path) ? [realpathSync(path)] : [])),
  );

  function take(path: string, size: number | undefined): void {
    list.files.push(path);
    list.totalBytes =
      size === undefined || list.totalBytes === undefined ? undefined : list.totalBytes + size;
  }

  function visit(path: string, named: boolean): void {
    try {
      const stats = statSync(path);
      if (!stats.isDirectory() && !named && !wanted.test(path)) {
        list.skipped.push(path);
        return;
      }
      // Real paths also end a loop of symbolic links. A pipe has none.
      const identity = stats.isFile() || stats.isDirectory() ? realpathSync(path) : path;
      if (seen.has(identity)) return;
      seen.add(identity);
      if (!stats.isDirectory()) {
        take(path, stats.isFile() ? stats.size : undefined);
        return;
      }
      for (const name of readdirSync(path).sort()) {
        if (!name.startsWith(".")) visit(join(path, name), false);
      }
    } catch (error) {
      throw errorAt(path, error);
    }
  }

  for (const path of paths) {
    if (path === STDIN) take(path, undefined);
    else visit(path, true);
  }
  return list;
}
