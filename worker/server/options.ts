// The flags of `promptsieve serve`.

import { availableParallelism } from "node:os";
import { CliError } from "../../pkg/cli/exit.js";
import { parseFlags } from "../../pkg/cli/options.js";

/** Each thread holds a model. Two keep a short text from waiting behind a long one. */
const DEFAULT_THREADS = Math.max(2, Math.min(4, availableParallelism()));

export const HELP = `Runs the gateway: the scan API, the proxies for model providers and the dashboard.

Usage: promptsieve serve [OPTIONS]

Options:
  --port N               8787 by default; 0 takes any free port
  --host HOST            127.0.0.1 by default; one beyond this machine needs PROMPTSIEVE_KEY
  --data DIR             Where the database is kept: promptsieve-data by default
  --config FILE          The guard's configuration, as JSON
  --tuning FILE          A file that promptsieve tune wrote
  --lite                 Use the small module, which has no transformer
  --threads N            How many threads scan: ${DEFAULT_THREADS} by default on this machine
  --grace SECONDS        How long open requests may take after SIGTERM: 30 by default
  --address-limit N      Requests from one address in 10 seconds: 10000 by default, or off
  --user-limit N         Scans for one userId in a minute: 600 by default, or off
  --alert-limit N        Alerts in a minute: 10 by default, or off
  --address-header NAME  Take the caller's address from this header, which your own proxy sets
  -h, --help             Show this help

The other settings are variables of the environment, which docs/reference/worker.md lists. Without
PROMPTSIEVE_KEY, keys are made on the first start and kept in the data folder.`;

const FLAGS = {
  port: { type: "string", default: "8787" },
  host: { type: "string", default: "127.0.0.1" },
  data: { type: "string", default: "promptsieve-data" },
  config: { type: "string" },
  tuning: { type: "string" },
  lite: { type: "boolean", default: false },
  threads: { type: "string", default: `${DEFAULT_THREADS}` },
  grace: { type: "string", default: "30" },
  "address-limit": { type: "string", default: "10000" },
  "user-limit": { type: "string", default: "600" },
  "alert-limit": { type: "string", default: "10" },
  "address-header": { type: "string" },
  help: { type: "boolean", short: "h" },
} as const;

function whole(flag: string, text: string, least: number, most: number): number {
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw new CliError(`--${flag} must be a whole number from ${least} to ${most}, not "${text}"`);
}

function limit(flag: string, text: string): number {
  if (text === "off") return Number.POSITIVE_INFINITY;
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new CliError(`--${flag} must be a whole number above 0, or off, not "${text}"`);
}

/** Undefined when help was asked for. */
export function readOptions(args: string[]) {
  const { values, positionals } = parseFlags("serve", args, FLAGS);
  if (values.help) return undefined;
  if (positionals.length > 0) {
    throw new CliError(`serve takes no argument such as "${positionals[0]}"; see its --help`);
  }
  const { host, data, config, tuning, lite, "address-header": addressHeader } = values;
  // Node takes an empty host for every address.
  for (const [flag, value] of Object.entries({ host, data })) {
    if (value === "") throw new CliError(`--${flag} must not be empty`);
  }
  if (addressHeader !== undefined && !/^[\w-]+$/.test(addressHeader)) {
    throw new CliError("--address-header must be a header's name, such as x-forwarded-for");
  }
  return {
    port: whole("port", values.port, 0, 65535),
    host: host.replace(/^\[(.*)\]$/, "$1"),
    data,
    config,
    tuning,
    scanning: { lite, threads: whole("threads", values.threads, 1, 64) },
    graceMs: 1000 * whole("grace", values.grace, 0, 86_400),
    limits: {
      address: limit("address-limit", values["address-limit"]),
      user: limit("user-limit", values["user-limit"]),
      alert: limit("alert-limit", values["alert-limit"]),
    },
    addressHeader: addressHeader?.toLowerCase(),
  };
}

export type Options = NonNullable<ReturnType<typeof readOptions>>;
export type Limits = Options["limits"];
