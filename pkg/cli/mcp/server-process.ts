// The wrapped server's process. To the client, ours ends as it does and hears the same signals.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:os";
import { CliError, errorAt } from "../exit.js";

const FORWARDED = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2"] as const;
/** The shell's status for a process that a signal has ended is this plus the signal's number. */
const SIGNALLED = 128;

export type Ending = [status: number | null, signal: NodeJS.Signals | null];

export async function startServer([program = "", ...args]: string[]) {
  const child = spawn(program, args, { stdio: ["pipe", "pipe", "inherit"] });
  const ended = new Promise<Ending>((resolve) =>
    child.once("exit", (...ending) => resolve(ending)),
  );
  for (const signal of FORWARDED) process.on(signal, () => child.kill(signal));
  // As when the client has gone, and our output with it.
  process.on("exit", () => child.kill());
  // A server that stops reading is about to exit, and its status says why.
  child.stdin.on("error", () => {});
  await once(child, "spawn").catch((error) => {
    throw error.code === "ENOENT"
      ? new CliError(`${program}: no such command`)
      : errorAt(program, error);
  });
  return { stdin: child.stdin, stdout: child.stdout, ended };
}

export function endAs([status, signal]: Ending): never {
  if (!signal) process.exit(status ?? 0);
  process.removeAllListeners(signal);
  // Node would open its inspector on this one.
  if (signal !== "SIGUSR1") process.kill(process.pid, signal);
  // Still running, since Node ignores some signals, such as SIGPIPE.
  process.exit(SIGNALLED + constants.signals[signal]);
}
