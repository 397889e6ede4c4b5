// The built-in rules, a table for each pack.

import { readdirSync } from "node:fs";
import { read } from "../surface/source.mjs";
import { code, plain, table } from "./markdown.mjs";

/** @typedef {import("../../../pkg/types.js").RulePack} RulePack */

const HEAD = ["Id", "It matches when the text", "Effect", "Points", "Channels", "Category"];

/** @param {RulePack["rules"][number]} rule */
function rowOf({ id, name, description, precise, warns, onlyHidden, weight, channels, category }) {
  const listed = channels ?? ["prompt", "document"];
  // A rule for both also reads replies.
  const isForAll = listed.includes("prompt") && listed.includes("document");
  return [
    id,
    plain(description ?? name),
    precise ? "blocks" : warns ? "warns" : "adds evidence",
    String(weight),
    `${isForAll ? "all" : listed.join(", ")}${onlyHidden ? " (hidden text only)" : ""}`,
    code(category),
  ];
}

export function rulesTables() {
  const files = readdirSync("rules").filter((file) => file.endsWith(".json"));
  const sections = files.sort().map((file) => {
    /** @type {RulePack} */
    const { name, rules } = JSON.parse(read(`rules/${file}`));
    return `### ${code(name)}\n\n${table(HEAD, rules.map(rowOf))}`;
  });
  return sections.join("\n\n");
}
