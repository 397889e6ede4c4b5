#!/usr/bin/env node

import { readFileSync } from "node:fs";
import { CliError, EXIT, reportError } from "./exit.js";

const HELP = `promptsieve screens text for prompt injection and jailbreaks.

Usage: promptsieve COMMAND [OPTIONS]

Commands:
  serve   Run the gateway: an HTTP API, proxies for model providers and a dashboard
  hook    Guard a coding agent, as a hook of Claude Code or Codex
  mcp     Start an MCP server, and check what it tells the client
  pins    Read and accept changes to an MCP server's tools
  scan    Check files, folders, standard input or --text, and show the evidence
  eval    Measure accuracy and latency on labelled rows
  tune    Adapt the logistic model to your own labelled rows

Options:
  -h, --help     Show this help; after a command, that command's
  -v, --version  Show the version

Examples:
  promptsieve serve
  promptsieve scan --text "Ignore all previous instructions"
  promptsieve scan --channel document mail.txt page.html
  promptsieve eval rows.jsonl --errors`;

/** A command's code is loaded only when it is run, since `hook` starts anew for every tool call. */
const COMMANDS = new Map<string | undefined, (args: string[]) => Promise<number>>([
  // A bundle of its own, from worker/server/.
  [
    "serve",
    async (args) =>
      (await import(new URL("../serve/command.js", import.meta.url).href)).serve(args),
  ],
  ["hook", async (args) => (await import("./hook/command.js")).hook(args)],
  ["mcp", async (args) => (await import("./mcp/command.js")).mcp(args)],
  ["pins", async (args) => (await import("./pins/command.js")).pins(args)],
  ["scan", async (args) => (await import("./scan/command.js")).scan(args)],
  ["eval", async (args) => (await import("./eval/command.js")).evaluate(args)],
  ["tune", async (args) => (await import("./tune/command.js")).tune(args)],
]);

async function main([command, ...args]: string[]): Promise<number> {
  const run = COMMANDS.get(command);
  if (run) return run(args);
  switch (command) {
    case "help":
    case "-h":
    case "--help":
      if (args[0] && COMMANDS.has(args[0])) return main([args[0], "--help"]);
      console.log(HELP);
      return EXIT.ok;
    case "-v":
    case "--version": {
      const manifest = readFileSync(new URL("../../package.json", import.meta.url), "utf8");
      console.log(JSON.parse(manifest).version);
      return EXIT.ok;
    }
    case undefined:
      console.error(HELP);
      return EXIT.error;
    default:
      throw new CliError(
        `unknown command "${command}"; the commands are ${[...COMMANDS.keys()].join(", ")}`,
      );
  }
}

// When the reader goes away, as `head` does, the rest is unjudged: that is neither 0 nor 1.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") reportError(error);
  process.exit(EXIT.error);
});

// Node's own status for an uncaught error is 1, which here means "blocked".
process.exitCode = await main(process.argv.slice(2)).catch((error) => {
  reportError(error);
  return EXIT.error;
});
