// "#host" on Cloudflare: what the gateway needs of the platform under it. worker/server/host.ts gives
// the same names on Node, and the gateway is type-checked against each.

import { DurableObject, env } from "cloudflare:workers";
import { config } from "../config.js";
import type { Env } from "./env.js";
import { hasTables, migrate } from "./state/schema.js";
import type { Cell, StoredState } from "./state/storage.js";

export { waitUntil } from "cloudflare:workers";
// An isolate has one thread, so the guard that scans is a plain one.
export { createGuard, createGuard as createScanningGuard } from "promptsieve";

export const variables: Record<string, unknown> = { ...env };

/** Settings that do not fit in a variable, and what an error calls them. */
export const base = { config, source: "worker/config.ts" };

/** One object takes about a thousand requests a second. Never lower this: their counts would be lost. */
export const COUNTER_SHARDS = 4;

export const howToSet = (secret: string) =>
  `Set the secret with \`wrangler secret put ${secret}\`, or locally put ${secret}=... in .dev.vars`;

export abstract class StoredObject extends DurableObject<Env> {}

const CELL_SCHEMA = [
  "CREATE TABLE state (id INTEGER PRIMARY KEY, json TEXT NOT NULL, expires_at_ms INTEGER NOT NULL)",
];

export function cellOf(storage: DurableObjectStorage): Cell {
  return {
    // Reading makes no tables, so a user with a clean record costs no storage.
    read() {
      if (!hasTables(storage)) return undefined;
      const query = "SELECT json, expires_at_ms FROM state WHERE expires_at_ms > ?";
      return migrate(storage, CELL_SCHEMA).exec<StoredState>(query, Date.now()).toArray()[0];
    },
    write({ json, expires_at_ms }) {
      const query = "INSERT OR REPLACE INTO state VALUES (1, ?, ?)";
      migrate(storage, CELL_SCHEMA).exec(query, json, expires_at_ms);
    },
    erase: async () => (hasTables(storage) ? storage.deleteAll() : undefined),
  };
}
