#!/usr/bin/env node

import { readFileSync } from "node:fs";
import { evaluate } from "./eval/command.js";
import { CliError, EXIT, reportError } from "./exit.js";
import { scan } from "./scan/command.js";
import { tune } from "./tune/command.js";

const HELP = `promptsieve screens text for prompt injection and jailbreaks.

Usage: promptsieve COMMAND [OPTIONS]

Commands:
  serve   Run the gateway: an HTTP API, proxies for model providers and a dashboard
  scan    Judge files, folders, standard input or --text, and show the evidence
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

async function main([command, ...args]: string[]): Promise<number> {
  switch (command) {
    case "serve":
      // A bundle of its own, from worker/server/, which no other command loads.
      return (await import(new URL("../serve/command.js", import.meta.url).href)).serve(args);
    case "scan":
      return scan(args);
    case "eval":
      return evaluate(args);
    case "tune":
      return tune(args);
    case "help":
    case "-h":
    case "--help":
      if (args[0] && ["serve", "scan", "eval", "tune"].includes(args[0]))
        return main([args[0], "--help"]);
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
        `unknown command "${command}"; the commands are serve, scan, eval and tune`,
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
