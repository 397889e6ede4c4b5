// A change to a tool's definition, for a person to read.

import { structuredPatch } from "diff";
import { isFields } from "../../screening/paths.js";
import { paint, visible } from "../terminal.js";

const CONTEXT_LINES = 3;
/** Spaces could push a sentence off the screen. */
const PADDING = /\s{9,}/g;

const shown = (text: string) => visible(text).replace(PADDING, (run) => `[${run.length} spaces]`);

/** An outline with the keys in order, and a line for each line of a description. */
function outlineOf(value: unknown, indent = ""): string[] {
  const members = Array.isArray(value)
    ? value.map((item): [string, unknown] => ["-", item])
    : Object.entries(isFields(value) ? value : { value })
        .sort(([a], [b]) => (a < b ? -1 : 1))
        .map(([key, member]): [string, unknown] => [`${shown(key)}:`, member]);
  return members.flatMap(([label, member]) => {
    const head = indent + label;
    if (typeof member === "string" && member.includes("\n")) {
      return [head, ...member.split("\n").map((line) => `${indent}  | ${shown(line)}`)];
    }
    const inner = typeof member === "object" && member ? outlineOf(member, `${indent}  `) : [];
    return inner.length > 0 ? [head, ...inner] : [`${head} ${shown(JSON.stringify(member))}`];
  });
}

export function diffOf(pinned: unknown, changed: unknown): string[] {
  const textOf = (value: unknown) => `${outlineOf(value).join("\n")}\n`;
  const { hunks } = structuredPatch("", "", textOf(pinned), textOf(changed), "", "", {
    context: CONTEXT_LINES,
  });
  return hunks.flatMap(({ lines }, index) => [
    ...(index > 0 ? [paint("dim", "  ...")] : []),
    ...lines.map((line) => {
      const spaced = `${line[0]} ${line.slice(1)}`;
      return line[0] === " " ? spaced : paint(line[0] === "+" ? "green" : "red", spaced);
    }),
  ]);
}
