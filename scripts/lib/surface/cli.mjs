// The commands and flags that the built CLI's help names.

import { execFileSync } from "node:child_process";
import { captures } from "./source.mjs";

/** @param {string[]} args */
export const helpFor = (...args) =>
  execFileSync(process.execPath, ["dist/cli/main.js", ...args, "--help"], { encoding: "utf8" });

/**
 * Such as `--config FILE`, from the left column.
 * @param {string} help
 */
const flagsIn = (help) =>
  captures(help, /^ {2}(-.*?)(?: {2}|$)/gm).flatMap((column) =>
    captures(column, /(?:^|, )(-[\w-]+(?: [A-Z]+\b)?)/g),
  );

export function cliSurface() {
  const help = helpFor();
  const commands = captures(help.split("Commands:")[1]?.split("\n\n")[0] ?? "", /^ {2}(\w+)/gm);
  return [
    ...flagsIn(help).map((flag) => `cli ${flag}`),
    ...commands.flatMap((command) => {
      const flags = flagsIn(helpFor(command));
      // This throws if the help names a flag that the parser has lost.
      helpFor(command, ...flags.flatMap((flag) => flag.split(" ")));
      return [
        `cli ${command}`,
        ...flags.map((flag) => `cli ${command} ${flag.replace(/ .*/, " VALUE")}`),
      ];
    }),
  ];
}
