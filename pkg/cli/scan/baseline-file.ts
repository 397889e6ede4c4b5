// A baseline as it is stored.

import { CliError } from "../exit.js";
import { readJsonObject } from "../input/decode.js";
import { writeOutput } from "../output.js";

const VERSION = 1;
const DIGEST = /^[\da-f]{32}$/;

/** For each file, how often the line with each digest is accepted. */
export type Accepted = Map<string, Map<string, number>>;

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

export async function readBaseline(path: string): Promise<Accepted> {
  const { version, files, ...others } = await readJsonObject(path);
  const fix = "make one with --write-baseline";
  if (typeof version === "number" && version > VERSION) {
    throw new CliError(
      `${path}: is a baseline of version ${version}, and this release reads version ${VERSION}; update promptsieve, or ${fix}`,
    );
  }
  if (version !== VERSION || !isRecord(files) || Object.keys(others).length > 0) {
    throw new CliError(`${path}: is not a baseline, which has a "version" and "files"; ${fix}`);
  }
  const accepted: Accepted = new Map();
  for (const [file, lines] of Object.entries(files)) {
    const isCount = ([digest, count]: [string, unknown]) =>
      DIGEST.test(digest) && Number.isInteger(count) && Number(count) > 0;
    if (!isRecord(lines) || !Object.entries(lines).every(isCount)) {
      throw new CliError(`${path}: the entry for "${file}" is damaged; ${fix}`);
    }
    accepted.set(file, new Map(Object.entries(lines as Record<string, number>)));
  }
  return accepted;
}

/** Sorted, so that the same findings always give the same file. */
export function writeBaseline(path: string, accepted: Accepted): void {
  const sorted = <T>(map: Map<string, T>) => [...map].sort(([a], [b]) => (a < b ? -1 : 1));
  const files = Object.fromEntries(
    sorted(accepted).map(([file, lines]) => [file, Object.fromEntries(sorted(lines))]),
  );
  writeOutput(path, `${JSON.stringify({ version: VERSION, files }, null, 2)}\n`);
}
