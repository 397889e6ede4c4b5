// The tools' definitions that the user has seen or accepted, in a file for each MCP server.

import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { homedir } from "node:os";
import { basename, join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { isFields } from "../../screening/paths.js";
import { CliError, errorAt } from "../exit.js";

const FORMAT = 1;
const SERVER_NAME = /^\w[\w.-]{0,99}$/;
/** Their first operand names the server better than they do. */
const LAUNCHER = /^(npx|bunx|uvx|node|python3?)$/;

export const PINS_HELP =
  "  --pins FOLDER   Where the pins are kept; by default ~/.promptsieve/pins";

/** Not under XDG_STATE_HOME: clients keep that from a server, so a terminal would look elsewhere. */
export const pinsFolder = (given: string | undefined) =>
  given ?? join(homedir(), ".promptsieve", "pins");

export const digestOf = (value: unknown) =>
  createHash("sha256").update(JSON.stringify(value)).digest("hex");

/** Arguments may hold keys, so a command line is kept only as a digest. */
export function serverNameOf([program = "", ...args]: string[]): string {
  const operand = LAUNCHER.test(basename(program)) && args.find((arg) => !arg.startsWith("-"));
  const label = /\w[\w.-]{0,39}/.exec(basename(operand || program))?.[0] ?? "server";
  return `${label}-${digestOf([program, ...args]).slice(0, 12)}`;
}

export interface Pin {
  pinned: unknown;
  /** What the server last listed, if that differs. */
  changed?: unknown;
}

const isMissing = (error: unknown) => (error as NodeJS.ErrnoException).code === "ENOENT";

/** Each method reads the file anew, since other servers' wrappers and `promptsieve pins` write it too. */
export class PinStore {
  readonly #file: string;

  constructor(
    readonly folder: string,
    readonly server: string,
  ) {
    if (!SERVER_NAME.test(server)) {
      throw new CliError(
        `a server's name must be letters, digits, ".", "-" or "_", not "${server}"`,
      );
    }
    this.#file = join(folder, `${server}.json`);
  }

  static allIn(folder: string): PinStore[] {
    try {
      const servers = fs.readdirSync(folder).flatMap((file) => /(.*)\.json$/.exec(file)?.[1] ?? []);
      const named = servers.filter((server) => SERVER_NAME.test(server));
      return named.sort().map((server) => new PinStore(folder, server));
    } catch (error) {
      if (isMissing(error)) return [];
      throw errorAt(folder, error);
    }
  }

  /** Fails now, and not at the first list of tools. */
  check(): void {
    try {
      fs.mkdirSync(this.folder, { recursive: true, mode: 0o700 });
      // Pins that an administrator has made read-only still serve.
      if (!fs.existsSync(this.#file)) fs.accessSync(this.folder, fs.constants.W_OK);
    } catch (error) {
      const isFile = (error as NodeJS.ErrnoException).code === "EEXIST";
      throw isFile
        ? new CliError(`${this.folder}: is a file, not a folder`)
        : errorAt(this.folder, error);
    }
    this.read();
  }

  /** A damaged file is an error: starting afresh would accept every change unseen. */
  read(): Map<string, Pin> {
    let stored: unknown;
    try {
      stored = JSON.parse(fs.readFileSync(this.#file, "utf8"));
    } catch (error) {
      if (isMissing(error)) return new Map();
      if (!(error instanceof SyntaxError)) throw errorAt(this.#file, error);
    }
    const { format, tools } = isFields(stored) ? stored : { format: undefined, tools: undefined };
    if (typeof format === "number" && format > FORMAT) {
      throw new CliError(`${this.#file}: has format ${format}, which needs a newer promptsieve`);
    }
    const isPin = (pin: unknown) => isFields(pin) && "pinned" in pin;
    if (format !== FORMAT || !isFields(tools) || !Object.values(tools).every(isPin)) {
      throw new CliError(
        `${this.#file}: is not a file of pins; restore it, or delete it to pin anew`,
      );
    }
    return new Map(Object.entries(tools as Record<string, Pin>));
  }

  /** Writes only if `change` has changed the pins. A crash leaves the old file or the new one. */
  update(change: (pins: Map<string, Pin>) => void): void {
    const pins = this.read();
    const before = new Map(pins);
    change(pins);
    if (isDeepStrictEqual(pins, before)) return;
    const json = JSON.stringify({ format: FORMAT, tools: Object.fromEntries(pins) }, null, 2);
    const draft = `${this.#file}.${process.pid}.tmp`;
    try {
      fs.writeFileSync(draft, `${json}\n`, { mode: 0o600, flush: true });
      fs.renameSync(draft, this.#file);
    } catch (error) {
      throw errorAt(this.#file, error);
    }
  }

  /**
   * Gives the names of the listed tools that differ from their pins. A tool without a pin gets one
   * if it is `offered` to the client.
   */
  compare(listed: unknown[], offered: ReadonlySet<unknown>): Set<string> {
    const changed = new Set<string>();
    this.update((pins) => {
      for (const tool of listed) {
        const name = toolNameIn(tool);
        // As it would be read back, since JSON has no -0 or Infinity.
        const definition: unknown = JSON.parse(JSON.stringify(tool));
        const { pinned } = pins.get(name) ?? { pinned: offered.has(tool) ? definition : undefined };
        if (pinned === undefined || changed.has(name)) continue;
        if (isDeepStrictEqual(pinned, definition)) pins.set(name, { pinned });
        else {
          pins.set(name, { pinned, changed: definition });
          changed.add(name);
        }
      }
    });
    return changed;
  }
}

/** Of a definition, or of a call's parameters. */
export function toolNameIn(fields: unknown): string {
  const name = isFields(fields) ? fields.name : undefined;
  return typeof name === "string" ? name : (JSON.stringify(name) ?? "");
}
