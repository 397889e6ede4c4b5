// How the CLI ends, and how it says what went wrong.

import { CLEAR_LINE, visible } from "./terminal.js";

export const EXIT = { ok: 0, blocked: 1, error: 2 } as const;

/** A mistake in the arguments or the input, with a message that names the place and the cause. */
export class CliError extends Error {}

/** The file is text, but not in the format that it was taken for. */
export class FormatError extends CliError {}

/** The error with the place where it arose, such as `rows.jsonl:7`, before its message. */
export function errorAt(place: string, error: unknown): CliError {
  if (error instanceof CliError) return error;
  return new CliError(`${place}: ${causeOf(error)}`, { cause: error });
}

const FILE_ERRORS: Record<string, string> = {
  ENOENT: "no such file or folder",
  EACCES: "permission denied",
  ELOOP: "is a loop of symbolic links",
  ENOTDIR: "no such file or folder",
  EISDIR: "is a folder, not a file",
};

function causeOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const { code = "" } = error as NodeJS.ErrnoException;
  if (error.name === "PromptsieveError") return `${error.message} (${code})`;
  return FILE_ERRORS[code] ?? error.message;
}

export function reportError(error: unknown): void {
  // A message can quote the input. Its own line breaks stay, indented so that none can pose as output.
  console.error(
    `${CLEAR_LINE}promptsieve: ${causeOf(error).split("\n").map(visible).join("\n  ")}`,
  );
}

/** Tells of something that does not stop the run, on standard error. */
export function note(message: string): void {
  console.error(`${CLEAR_LINE}promptsieve: ${visible(message)}`);
}
