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

/** @typedef {{ term: string, meaning: string }} Entry */

/**
 * @param {string} heading
 * @param {Entry[]} entries
 */
const tableOf = (heading, entries) =>
  table(
    [heading, "Meaning"],
    entries.map(({ term, meaning }) => [code(term), meaning]),
  );

/** @param {Entry} entry */
const wordingOf = ({ term, meaning }) => `${term} ${meaning}`;

/** @param {string} name */
function commandOf(name) {
  const help = helpFor(name);
  const usage = /^Usage: (.*(?:\n +promptsieve .*)*)/m.exec(help)?.[1] ?? `promptsieve ${name}`;
  return { name, usage, flags: entriesIn(help).filter(({ term }) => term.startsWith("-")) };
}

/**
 * The flags that several commands take and describe alike. A flag has one such meaning at most,
 * and keeps any other in its command's own table.
 * @param {Entry[]} flags
 */
function sharedAmong(flags) {
  const wordings = flags.map(wordingOf);
  const repeated = flags.filter((flag, index) => wordings.indexOf(wordingOf(flag)) < index);
  return [...new Map(repeated.map((flag) => [flag.term, flag])).values()];
}

/**
 * @param {ReturnType<typeof commandOf>} command
 * @param {Entry[]} shared
 */
function sectionOf({ name, usage, flags }, shared) {
  const wordings = new Set(shared.map(wordingOf));
  const own = flags.filter((flag) => !wordings.has(wordingOf(flag)));
  const others = flags.filter((flag) => !own.includes(flag));
  const names = others.map(({ term }) => code(/--[\w-]+/.exec(term)?.[0] ?? term));
  return [
    `### ${code(`promptsieve ${name}`)}`,
    `\`\`\`text\n${usage.replace(/\n +/g, "\n")}\n\`\`\``,
    tableOf("Option", own),
    `It also takes the [shared options](#shared-options) ${new Intl.ListFormat("en-GB").format(names)}.`,
  ];
}

export function cliTables() {
  const listed = entriesIn(helpFor().split("Commands:")[1]?.split("\n\n")[0] ?? "");
  const commands = listed.map(({ term }) => commandOf(term));
  const shared = sharedAmong(commands.flatMap(({ flags }) => flags));
  return [
    tableOf("Command", listed),
    "### Shared options",
    tableOf("Option", shared),
    ...commands.flatMap((command) => sectionOf(command, shared)),
  ].join("\n\n");
}
