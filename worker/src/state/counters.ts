// What was decided and when, as counts. No text and no id is kept here.

import { COUNTER_SHARDS, StoredObject } from "#host";
import type { Env } from "../env.js";
import { HOUR_MS } from "../settings.js";
import { inheritingTestId } from "../setup.js";
import { migrate } from "./schema.js";

const schema = () => [
  "CREATE TABLE buckets (at_ms INTEGER PRIMARY KEY, counts TEXT NOT NULL)",
  // The buckets stay as they are, since rewriting a month of them would use up a day's free writes.
  `CREATE TABLE first_test (id TEXT NOT NULL);
   INSERT INTO first_test VALUES ('${inheritingTestId()}')`,
];
export const BUCKET_MS = 5 * 60_000;
export const KEPT_HOURS = 31 * 24;

/** By names such as `block` or `signal:["JB-001","Its name"]`. */
export type Counts = Record<string, number>;

/** What the names of an A/B test's counts start with. The two decisions follow, as in `allow:block`. */
export const testPrefix = (testId: string) => `test:${testId}:`;

/** Schema version 1 counted every test under `pair:`. */
function withTestId(counts: Counts, testId: string): Counts {
  const total: Counts = {};
  for (const [name, count] of Object.entries(counts)) {
    addCounts(total, { [name.replace(/^pair:/, testPrefix(testId))]: count });
  }
  return total;
}

export function addCounts(total: Counts, more: Counts): Counts {
  for (const [name, count] of Object.entries(more)) total[name] = (total[name] ?? 0) + count;
  return total;
}

export class Counters extends StoredObject {
  readonly #sql = migrate(this.ctx.storage, schema());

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
    const { id } = this.#sql.exec<{ id: string }>("SELECT id FROM first_test").one();
    return series.map((counts) => withTestId(counts, id));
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
