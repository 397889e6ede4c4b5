// The callers' key and the admin's: from the environment, or else made here and kept with the data.

import { randomBytes } from "node:crypto";
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CliError, errorAt } from "../../pkg/cli/exit.js";

const NAMES = ["PROMPTSIEVE_KEY", "PROMPTSIEVE_ADMIN_KEY"] as const;

export type Keys = { [Name in (typeof NAMES)[number]]?: string };

function keysIn(lookUp: (name: string) => string | undefined): Keys {
  return Object.fromEntries(
    NAMES.map((name) => [name, lookUp(name)?.trim()]).filter(([, key]) => key),
  );
}

export const givenKeys = () => keysIn((name) => process.env[name]);

/** The file is in the form that a shell reads. */
export function storedKeys(folder: string): { keys: Keys; file: string } {
  const file = join(folder, "keys.env");
  try {
    if (!existsSync(file)) {
      const lines = NAMES.map((name) => `${name}=${randomBytes(24).toString("hex")}\n`);
      // A crash must not leave half a file.
      writeFileSync(`${file}.new`, lines.join(""), { mode: 0o600 });
      renameSync(`${file}.new`, file);
    }
    const text = readFileSync(file, "utf8");
    const keys = keysIn((name) => RegExp(`^${name}=(.*)`, "m").exec(text)?.[1]);
    const missing = NAMES.find((name) => !keys[name]);
    if (missing) throw new Error(`it has no ${missing}; delete the file to get new keys`);
    return { keys, file };
  } catch (error) {
    throw errorAt(file, error);
  }
}

export function checkKeys(keys: Keys): void {
  for (const [name, key] of Object.entries(keys)) {
    if (/[^ -~]/.test(key))
      throw new CliError(`${name} must be printable ASCII, to fit in a header`);
  }
  if (keys.PROMPTSIEVE_KEY === keys.PROMPTSIEVE_ADMIN_KEY) {
    throw new CliError("PROMPTSIEVE_ADMIN_KEY must differ from PROMPTSIEVE_KEY");
  }
}
