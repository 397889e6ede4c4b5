// The files that a command writes.

import { accessSync, constants, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { errorAt } from "./exit.js";

/** Fails now, and not after minutes of work. */
export function checkWritable(path: string): void {
  try {
    accessSync(dirname(path), constants.W_OK);
  } catch (error) {
    throw errorAt(path, error);
  }
}

export function writeOutput(path: string, content: string): void {
  try {
    writeFileSync(path, content);
  } catch (error) {
    throw errorAt(path, error);
  }
}
