import { CliError, EXIT, reportError } from "../exit.js";
import { parseFlags } from "../options.js";
import { counted, jsonLine, paint, visible } from "../terminal.js";
import { diffOf } from "./diff.js";
import { digestOf, PINS_HELP, type Pin, PinStore, pinsFolder } from "./store.js";

const HELP = `Show how MCP servers' tools have changed since they were pinned, and accept a change.

Usage: promptsieve pins [SERVER...] [OPTIONS]

\`promptsieve mcp\` pins each tool's definition on first sight, and withholds a tool that
has changed. This prints each change as a diff, with the id that accepts it.

Options:
  --accept ID     Accept the change with this id; may be repeated
  --json          Print one change a line, as JSON
${PINS_HELP}
  -h, --help      Show this help

Exit status: 0 if no change is waiting or all were accepted, 1 if one is, and 2 after an error.`;

/** Too long for a server to find two definitions with one id. */
const ID_LENGTH = 32;

interface Change extends Pin {
  /** It covers the new definition, so a change that was made after the diff was read is not accepted. */
  id: string;
  server: string;
  tool: string;
}

const idOf = (value: unknown) => digestOf(value).slice(0, ID_LENGTH);
const idOfAll = (changes: Change[]) => idOf(changes.map(({ id }) => id));

function changesIn(server: string, pins: Map<string, Pin>): Change[] {
  return [...pins]
    .filter(([, pin]) => "changed" in pin)
    .map(([tool, pin]) => ({ id: idOf([server, tool, pin.changed]), server, tool, ...pin }));
}

/** The ids that name this change: its own, and that of all its server's changes. */
const idsOf = (change: Change, all: Change[]) => [change.id, idOfAll(all)];

function accept(stores: PinStore[], ids: string[]): void {
  const known = stores.flatMap((store) =>
    changesIn(store.server, store.read()).flatMap((change, _, all) => idsOf(change, all)),
  );
  const unknown = ids.find((id) => !known.includes(id));
  if (unknown !== undefined) {
    const cure = "the tool may have changed again, so run `promptsieve pins` and read it anew";
    throw new CliError(`no waiting change has the id ${unknown}; ${cure}`);
  }
  for (const store of stores) {
    let accepted: Change[] = [];
    store.update((pins) => {
      accepted = changesIn(store.server, pins).filter((change, _, all) =>
        idsOf(change, all).some((id) => ids.includes(id)),
      );
      for (const { tool, changed } of accepted) pins.set(tool, { pinned: changed });
    });
    for (const { tool } of accepted) console.log(`${store.server}: accepted ${visible(tool)}`);
  }
}

function print(server: string, count: number, changes: Change[], command: string): void {
  console.log(
    paint("bold", `${server}: ${counted(count, "tool")} pinned, ${changes.length} changed`),
  );
  for (const { id, tool, pinned, changed } of changes) {
    const title = paint("yellow", `${visible(tool)} has changed:`);
    console.log(["", title, ...diffOf(pinned, changed), `To accept: ${command} ${id}`].join("\n"));
  }
  if (changes.length > 1)
    console.log(`\nTo accept all ${changes.length}: ${command} ${idOfAll(changes)}`);
  if (changes.length > 0) console.log();
}

export async function pins(args: string[]): Promise<number> {
  const { values, positionals: servers } = parseFlags("pins", args, {
    accept: { type: "string", multiple: true },
    pins: { type: "string" },
    json: { type: "boolean" },
    help: { type: "boolean", short: "h" },
  });
  if (values.help) {
    console.log(HELP);
    return EXIT.ok;
  }
  const folder = pinsFolder(values.pins);
  const all = PinStore.allIn(folder);
  const missing = servers.find((name) => !all.some(({ server }) => server === name));
  if (missing !== undefined) throw new CliError(`${folder} has no pins of a server "${missing}"`);
  const stores = all.filter(({ server }) => servers.length === 0 || servers.includes(server));
  if (values.accept) {
    accept(stores, values.accept);
    return EXIT.ok;
  }

  if (stores.length === 0 && !values.json)
    console.log(`No tools are pinned in ${visible(folder)}.`);
  const place = values.pins === undefined ? "" : ` --pins ${jsonLine(folder)}`;
  let status: number = EXIT.ok;
  for (const store of stores) {
    try {
      const pins = store.read();
      const changes = changesIn(store.server, pins);
      if (values.json) for (const change of changes) console.log(jsonLine(change));
      else
        print(
          store.server,
          pins.size,
          changes,
          `promptsieve pins ${store.server}${place} --accept`,
        );
      if (changes.length > 0) status = Math.max(status, EXIT.blocked);
    } catch (error) {
      reportError(error);
      status = EXIT.error;
    }
  }
  return status;
}
