// The commands and their flags, from the option tables in the built CLI's help. The parser's own
// tables have no descriptions, and scripts/api.mjs checks that it takes every flag of the help.

import { helpFor } from "../surface/cli.mjs";
import { code, plain, table } from "./markdown.mjs";

/** A term, and its meaning beside it, on the more deeply indented lines below it, or both. */
const ENTRY = /^ {2}([\w-]+(?:, -[\w-]+)*(?: [A-Z][^\sa-z]*(?!\S))?)(.*(?:\n {3,}\S.*)*)/gm;

/** @param {string} help */
const entriesIn = (help) =>
  [...help.matchAll(ENTRY)].map(([, term = "", meaning = ""]) => ({
    term,
    meaning: plain(meaning.trim())
      // The page must be the same whoever writes it.
      .replace(/\d+ by default on this machine/, "the default depends on the machine")
      // A line that begins with a choice is no continuation of the line above.
      .replace(/(?<![,;:])\n +(?=\w+: )/g, "; "),
  }));

/** @param {string} command */
function sectionOf(command) {
  const help = helpFor(command);
  const usage = /^Usage: (.*(?:\n +promptsieve .*)*)/m.exec(help)?.[1] ?? `promptsieve ${command}`;
  const flags = entriesIn(help).filter(({ term }) => term.startsWith("-"));
  const rows = flags.map(({ term, meaning }) => [code(term), meaning]);
  return [
    `### ${code(`promptsieve ${command}`)}`,
    `\`\`\`text\n${usage.replace(/\n +/g, "\n")}\n\`\`\``,
    table(["Option", "Meaning"], rows),
  ];
}

export function cliTables() {
  const commands = entriesIn(helpFor().split("Commands:")[1]?.split("\n\n")[0] ?? "");
  const rows = commands.map(({ term, meaning }) => [code(term), meaning]);
  const sections = commands.flatMap(({ term }) => sectionOf(term));
  return [table(["Command", "Purpose"], rows), ...sections].join("\n\n");
}
