// What was decided and when, as counts. No text and no id is kept here.

import { COUNTER_SHARDS, StoredObject } from "#host";
import type { Env } from "../env.js";
import { HOUR_MS } from "../settings.js";
import { migrate } from "./schema.js";

const SCHEMA = ["CREATE TABLE buckets (at_ms INTEGER PRIMARY KEY, counts TEXT NOT NULL)"];
export const BUCKET_MS = 5 * 60_000;
export const KEPT_HOURS = 31 * 24;

/** By names such as `block` or `signal:["JB-001","Its name"]`. */
export type Counts = Record<string, number>;

export function addCounts(total: Counts, more: Counts): Counts {
  for (const [name, count] of Object.entries(more)) total[name] = (total[name] ?? 0) + count;
  return total;
}

export class Counters extends StoredObject {
  readonly #sql = migrate(this.ctx.storage, SCHEMA);

  /** A bucket is one row, because storage is billed by the row written. */
  add(counts: Counts): void {
    const atMs = Date.now() - (Date.now() % BUCKET_MS);
    const query = "SELECT counts FROM buckets WHERE at_ms = ?";
    const [row] = this.#sql.exec<{ counts: string }>(query, atMs).toArray();
    if (!row) this.#sql.exec("DELETE FROM buckets WHERE at_ms < ?", atMs - KEPT_HOURS * HOUR_MS);
    const sum = JSON.stringify(addCounts(JSON.parse(row?.counts ?? "{}"), counts));
    this.#sql.exec("INSERT OR REPLACE INTO buckets VALUES (?, ?)", atMs, sum);
  }

  read(fromMs: number, stepMs: number, steps: number): Counts[] {
    const series = Array.from({ length: steps }, (): Counts => ({}));
    const query = "SELECT at_ms, counts FROM buckets WHERE at_ms >= ?";
    for (const row of this.#sql.exec<{ at_ms: number; counts: string }>(query, fromMs)) {
      const step = Math.min(steps - 1, Math.floor((row.at_ms - fromMs) / stepMs));
      addCounts(series[step] as Counts, JSON.parse(row.counts));
    }
    return series;
  }
}

const shard = (env: Env, index: number) => env.COUNTERS.getByName(`shard-${index}`);

export function count(env: Env, counts: Counts): Promise<void> {
  return shard(env, Math.floor(Math.random() * COUNTER_SHARDS)).add(counts);
}

export async function readCounts(env: Env, fromMs: number, stepMs: number, steps: number) {
  const shards = await Promise.all(
    Array.from({ length: COUNTER_SHARDS }, (_, index) =>
      shard(env, index).read(fromMs, stepMs, steps),
    ),
  );
  return Array.from({ length: steps }, (_, step) =>
    shards.reduce((total, series) => addCounts(total, series[step] ?? {}), {} as Counts),
  );
}
