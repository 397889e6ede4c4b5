// The options that every command takes.

import { type ParseArgsConfig, parseArgs } from "node:util";
import type { Channel } from "promptsieve";
import { CHANNELS } from "../constants.js";
import { CliError } from "./exit.js";

/** Those that COMMON_HELP lists. */
export const GUARD_OPTIONS = {
  config: { type: "string" },
  preset: { type: "string" },
  tuning: { type: "string" },
  lite: { type: "boolean" },
  help: { type: "boolean", short: "h" },
} as const;

const COMMON_OPTIONS = {
  ...GUARD_OPTIONS,
  channel: { type: "string" },
  json: { type: "boolean" },
} as const;

export const COMMON_HELP = `  --config FILE   The guard's configuration, as JSON
  --preset NAME   paranoid, balanced (the default) or permissive
  --tuning FILE   A file that promptsieve tune wrote
  --lite          Use the small module, which has no transformer
  -h, --help      Show this help`;

/** parseArgs refuses a value that starts with a dash, as "--- END OF DOCUMENT ---" does. */
function joinTextValues(args: string[]): string[] {
  const joined = [];
  const rest = [...args];
  for (let arg = rest.shift(); arg !== undefined; arg = rest.shift()) {
    if (arg === "--") return [...joined, arg, ...rest];
    joined.push(arg === "--text" && rest.length > 0 ? `--text=${rest.shift()}` : arg);
  }
  return joined;
}

type Flags = NonNullable<ParseArgsConfig["options"]>;

export function parseOptions<const Own extends Flags>(command: string, args: string[], own: Own) {
  return parseFlags(command, args, { ...COMMON_OPTIONS, ...own });
}

/** For a command that does not take the common options. */
export function parseFlags<const All extends Flags>(command: string, args: string[], options: All) {
  try {
    return parseArgs({ args: joinTextValues(args), options, allowPositionals: true });
  } catch (error) {
    const [firstSentence] = (error as Error).message.split(/\.\s/);
    throw new CliError(`${firstSentence}; see \`promptsieve ${command} --help\``);
  }
}

export function oneOf<T extends string>(flag: string, value: string, allowed: readonly T[]): T {
  const found = allowed.find((name) => name === value);
  if (found) return found;
  throw new CliError(`${flag} must be one of ${allowed.join(", ")}, not "${value}"`);
}

export function channelOption(value: string | undefined): Channel {
  return oneOf("--channel", value ?? "prompt", CHANNELS);
}
