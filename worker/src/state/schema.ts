import type { Sql, Storage } from "./storage.js";

/**
 * Brings an object's tables up to date. `steps[n]` leads from version n to n + 1, so a change adds
 * a step and never edits one.
 */
export function migrate(storage: Storage, steps: readonly string[]): Sql {
  const { sql, versionTable = "schema" } = storage;
  storage.transactionSync(() => {
    sql.exec(`CREATE TABLE IF NOT EXISTS ${versionTable} (version INTEGER NOT NULL)`);
    const [row] = sql.exec<{ version: number }>(`SELECT version FROM ${versionTable}`).toArray();
    const version = row?.version ?? 0;
    if (version > steps.length) throw new Error(`schema version ${version} is of a later release`);
    if (version === steps.length) return;
    for (const step of steps.slice(version)) sql.exec(step);
    sql.exec(`DELETE FROM ${versionTable}`);
    sql.exec(`INSERT INTO ${versionTable} VALUES (?)`, steps.length);
  });
  return sql;
}

export function hasTables({ sql }: Storage): boolean {
  return sql.exec("SELECT 1 FROM sqlite_master WHERE name = 'schema'").toArray().length > 0;
}

/** Makes sure that the object's alarm rings no later than `atMs`. */
export async function wakeBy(storage: Storage, atMs: number): Promise<void> {
  if (((await storage.getAlarm()) ?? Number.POSITIVE_INFINITY) > atMs) await storage.setAlarm(atMs);
}
