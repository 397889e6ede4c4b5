// The keys of `GuardConfig`, with the doc comment and the `@default` tag of each.

import { Failure } from "../shell.mjs";
import { read } from "../surface/source.mjs";
import { code, table } from "./markdown.mjs";

const FILE = "pkg/types.ts";
const DECLARATION = /^export type GuardConfig = Settings<\{\n([\s\S]*?)^\}>;/m;
/** A member at the left edge: its comment, its key, and the members of a group of settings. */
const MEMBER =
  /^(?:\/\*\*((?:(?!\*\/)[\s\S])*)\*\/\n)?(\w+)\??:(?: Settings<\{\n([\s\S]*?)^\}>;)?/gm;

/**
 * @param {string} members
 * @param {string} prefix
 * @returns {string[][]}
 */
function rowsOf(members, prefix = "") {
  const found = [...members.replace(/^ {2}/gm, "").matchAll(MEMBER)];
  return found.flatMap(([, comment = "", name, group]) => {
    const key = prefix + name;
    if (group) return rowsOf(group, `${key}.`);
    const [meaning = "", value] = comment.replace(/^ *\* ?/gm, "").split("@default");
    if (!meaning.trim()) throw new Failure(`${FILE}: the setting ${key} needs a doc comment`);
    return [[code(key), value ? code(value.trim()) : "", meaning]];
  });
}

export function configurationTable() {
  const members = DECLARATION.exec(read(FILE))?.[1];
  if (!members) throw new Failure(`${FILE}: cannot find the type GuardConfig`);
  return table(["Key", "Default", "Meaning"], rowsOf(members));
}
