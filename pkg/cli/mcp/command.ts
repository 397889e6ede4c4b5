import { setImmediate, setTimeout as sleep } from "node:timers/promises";
import { CliError, EXIT, reportError } from "../exit.js";
import { guardFrom } from "../guards.js";
import { COMMON_HELP, GUARD_OPTIONS, oneOf, parseFlags } from "../options.js";
import { PINS_HELP, PinStore, pinsFolder, serverNameOf } from "../pins/store.js";
import { Gate } from "./gate.js";
import { Relay } from "./relay.js";
import { endAs, startServer } from "./server-process.js";
import { linesOf } from "./wire.js";

const HELP = `Stand in front of an MCP server on stdio, and screen what it tells the client.

Usage: promptsieve mcp [OPTIONS] -- COMMAND...

Put this before the server's command in your client's settings. Each tool's definition is
pinned on first sight, and a tool that changes is withheld until \`promptsieve pins\` accepts it.

Options:
  --name NAME     The name that the server's pins are saved under; by default made from its command
${PINS_HELP}
${COMMON_HELP}

What is screened:
  --mode NAME             quarantine (the default) replaces an attack with a notice;
                          sanitize cuts it out; enforce refuses the result; monitor only logs
  --trust-tool TOOL       Leave this tool's definition unscanned; may be repeated
  --trust-result TOOL     Leave this tool's results unscanned; may be repeated
  --on-incomplete ACTION  pass (the default) or block a message with an unread part, such as an image

Example:
  promptsieve mcp --name files -- npx -y @modelcontextprotocol/server-filesystem docs/

Exit status: the server's own, or 2 if it could not be started.`;

const MODES = ["quarantine", "sanitize", "enforce", "monitor"] as const;
/** How long the output of a server that has exited may stay silent. A child of its may hold it open. */
const QUIET_MS = 1000;

async function relayUntilExit(gate: Gate, command: string[]): Promise<never> {
  const server = await startServer(command);
  const relay = new Relay(gate, process.stdout, server.stdin);
  (async () => {
    for await (const line of linesOf(process.stdin)) await relay.fromClient(line);
    await relay.settled();
  })()
    .catch(reportError)
    .finally(() => server.stdin.end());

  const lines = linesOf(server.stdout);
  let hasEnded = false;
  /** Set while a line is awaited. */
  let onEnd: (() => void) | undefined;
  server.ended.then(() => {
    hasEnded = true;
    onEnd?.();
  });
  for (;;) {
    const quiet = new Promise<void>((resolve) => {
      // After a stall, a timer fires before the output that came meanwhile is read.
      onEnd = () => resolve(sleep(QUIET_MS).then(() => setImmediate()));
      if (hasEnded) onEnd();
    });
    const next = await Promise.race([lines.next(), quiet]);
    if (!next || next.done) return endAs(await server.ended);
    await relay.fromServer(next.value);
  }
}

export async function mcp(args: string[]): Promise<number> {
  const dashes = args.includes("--") ? args.indexOf("--") : args.length;
  const command = args.slice(dashes + 1);
  const { values, positionals } = parseFlags("mcp", args.slice(0, dashes), {
    ...GUARD_OPTIONS,
    name: { type: "string" },
    pins: { type: "string" },
    mode: { type: "string", default: "quarantine" },
    "trust-tool": { type: "string", multiple: true },
    "trust-result": { type: "string", multiple: true },
    "on-incomplete": { type: "string", default: "pass" },
  });
  if (values.help) {
    console.log(HELP);
    return EXIT.ok;
  }
  if (positionals.length > 0 || !command[0]) {
    throw new CliError(
      "give the server's command after --, as in `promptsieve mcp -- node server.js`",
    );
  }
  const options = {
    mode: oneOf("--mode", values.mode, MODES),
    trustTools: values["trust-tool"],
    trustResults: values["trust-result"],
    onIncomplete: oneOf("--on-incomplete", values["on-incomplete"], ["pass", "block"]),
  };
  const pins = new PinStore(pinsFolder(values.pins), values.name ?? serverNameOf(command));
  pins.check();
  return relayUntilExit(new Gate(await guardFrom(values), options, pins), command);
}
