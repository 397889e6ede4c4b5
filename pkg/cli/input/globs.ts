// The patterns of --exclude.

import { sep } from "node:path";
import picomatch from "picomatch";
import { CliError } from "../exit.js";

/** picomatch gives these a meaning, but here they are parts of names, as in `app/(shop)/[id]`. */
const LITERAL_MARKS = /[()[\]|!+@^$"]/g;

const withSlashes = (path: string) => path.replaceAll(sep, "/");

function patternOf(glob: string): string {
  const trimmed = withSlashes(glob).replace(/^\.\/|\/$/g, "");
  if (trimmed === "") throw new CliError("--exclude needs a name or a pattern");
  return trimmed.replace(LITERAL_MARKS, "\\$&");
}

/** Tests whether a path ends in one of the patterns, from the start of a name on. */
export function matcherFor(globs: string[]): (path: string) => boolean {
  // A name may start with a dot, or hold a line break.
  const matches = picomatch(globs.map(patternOf), { dot: true, flags: "s", windows: false });
  return (path) => {
    const names = withSlashes(path).split("/");
    return names.some((_, first) => matches(names.slice(first).join("/")));
  };
}
