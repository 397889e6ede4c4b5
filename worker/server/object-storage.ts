// One object's share of the SQLite file.

import type { Cell, Rows, Sql, SqlValue, Storage, StoredState } from "../src/state/storage.js";
import type { Database } from "./database.js";

const OWN = "class = ? AND name = ?";

function rowsOf<Row>(rows: Row[]): Rows<Row> {
  return {
    [Symbol.iterator]: () => rows.values(),
    toArray: () => rows,
    one() {
      if (rows.length === 1) return rows[0] as Row;
      throw new Error(`expected one row, and got ${rows.length}`);
    },
  };
}

export class ObjectStorage implements Storage {
  readonly versionTable: string;
  readonly #database: Database;
  readonly #key: [className: string, name: string];
  /** The alarm is ringing, and has not been set again. */
  #isSpent = false;

  constructor(database: Database, className: string, name: string) {
    this.versionTable = `schema_${className.toLowerCase()}`;
    this.#database = database;
    this.#key = [className, name];
  }

  readonly sql: Sql = {
    exec: <Row>(query: string, ...values: SqlValue[]) =>
      rowsOf(this.#database.query<Row>(query, values)),
  };

  readonly cell: Cell = {
    read: () => {
      const query = `SELECT json, expires_at_ms FROM cells WHERE ${OWN} AND expires_at_ms > ?`;
      return this.#query<StoredState>(query, Date.now())[0];
    },
    write: ({ json, expires_at_ms }) => {
      this.#query("INSERT OR REPLACE INTO cells VALUES (?, ?, ?, ?)", json, expires_at_ms);
    },
    erase: async () => {
      this.#query(`DELETE FROM cells WHERE ${OWN}`);
      this.#query(`DELETE FROM alarms WHERE ${OWN}`);
    },
  };

  transactionSync<T>(work: () => T): T {
    return this.#database.transaction(work);
  }

  async getAlarm(): Promise<number | null> {
    if (this.#isSpent) return null;
    return (
      this.#query<{ at_ms: number }>(`SELECT at_ms FROM alarms WHERE ${OWN}`)[0]?.at_ms ?? null
    );
  }

  async setAlarm(atMs: number): Promise<void> {
    this.#query("INSERT OR REPLACE INTO alarms VALUES (?, ?, ?)", atMs);
    this.#isSpent = false;
  }

  /** If `handler` fails, or the process dies in it, the alarm rings again at `retryAtMs`. */
  async ring(handler: () => Promise<void>, retryAtMs: number): Promise<void> {
    await this.setAlarm(retryAtMs);
    this.#isSpent = true;
    try {
      await handler();
      if (this.#isSpent) this.#query(`DELETE FROM alarms WHERE ${OWN}`);
    } finally {
      this.#isSpent = false;
    }
  }

  /** The object's class and name are the query's first two values. */
  #query<Row>(query: string, ...values: SqlValue[]): Row[] {
    return this.#database.query(query, [...this.#key, ...values]);
  }
}
