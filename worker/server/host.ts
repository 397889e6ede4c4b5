// "#host" on Node. worker/src/cloudflare.ts has the same names.

import { createGuard as createFullGuard, type GuardConfig } from "promptsieve";
import { createGuard as createLiteGuard } from "promptsieve/lite";
import { createThreadedGuard } from "promptsieve/threads";
import type { Env } from "../src/env.js";
import { logFailure } from "../src/errors.js";
import type { Cell } from "../src/state/storage.js";
import type { ObjectStorage } from "./object-storage.js";

export const variables: Record<string, unknown> = {};
export const base = { config: {} as GuardConfig, source: "the settings" };
const scanning = { threads: 1, lite: false };

/** The gateway makes its guards as it is imported, so this comes first. */
export function prepareHost(given: {
  variables: typeof variables;
  base: typeof base;
  scanning: typeof scanning;
}): void {
  Object.assign(variables, given.variables);
  Object.assign(base, given.base);
  Object.assign(scanning, given.scanning);
}

export const createGuard = (config: GuardConfig) =>
  (scanning.lite ? createLiteGuard : createFullGuard)(config);

export const createScanningGuard = (config: GuardConfig) => createThreadedGuard(config, scanning);

/** One process writes the file, so more would gain nothing. They would also share one table. */
export const COUNTER_SHARDS = 1;

export const howToSet = (secret: string) =>
  `Set ${secret} in the environment of \`promptsieve serve\``;

const unfinished = new Set<Promise<unknown>>();

/** Work that goes on after its response, and that a shutdown waits for. */
export function waitUntil(work: Promise<unknown>): void {
  const tracked = work
    .catch((error) => logFailure("background work", error))
    .finally(() => unfinished.delete(tracked));
  unfinished.add(tracked);
}

export async function backgroundWorkDone(): Promise<void> {
  while (unfinished.size > 0) await Promise.all(unfinished);
}

export abstract class StoredObject {
  constructor(
    protected readonly ctx: { storage: ObjectStorage },
    protected readonly env: Env,
  ) {}

  async alarm(): Promise<void> {}
}

export const cellOf = (storage: ObjectStorage): Cell => storage.cell;
