// The SQLite file. A commit has reached the operating system when it returns, so it outlasts the process.

import { existsSync, rmSync } from "node:fs";
import sqlite, { type Statement } from "node-sqlite3-wasm";
import type { SqlValue } from "../src/state/storage.js";

/** "PSGW", by which the file is told from another program's. */
const APPLICATION_ID = 0x50534757;

/** `STEPS[n]` leads from version n to n + 1. Each object's own tables have a version of their own. */
const STEPS = [
  `CREATE TABLE cells (
     class TEXT NOT NULL, name TEXT NOT NULL, json TEXT NOT NULL, expires_at_ms INTEGER NOT NULL,
     PRIMARY KEY (class, name)
   );
   CREATE TABLE alarms (
     class TEXT NOT NULL, name TEXT NOT NULL, at_ms INTEGER NOT NULL, PRIMARY KEY (class, name)
   ) WITHOUT ROWID;
   CREATE INDEX alarms_by_time ON alarms (at_ms)`,
];

const MAX_PREPARED = 200;

/** The library ends a text at a NUL and drops a leading byte order mark. The last is the escape itself. */
const ESCAPED = "\0\ufeff\uffff";

const toStored = (value: SqlValue) =>
  typeof value === "string"
    ? value.toWellFormed().replace(/[\0\ufeff\uffff]/g, (one) => `\uffff${ESCAPED.indexOf(one)}`)
    : value;

const fromStored = (value: unknown) =>
  typeof value === "string"
    ? value.replace(/\uffff([012])/g, (_, index) => ESCAPED.charAt(index))
    : value;

export class Database {
  readonly #file: string;
  readonly #prepared = new Map<string, Statement>();
  #sqlite: sqlite.Database;

  /** The caller must hold the folder's lock. */
  constructor(file: string) {
    this.#file = file;
    // The library's own lock is a folder, which a killed process leaves behind.
    rmSync(`${file}.lock`, { recursive: true, force: true });
    this.#sqlite = new sqlite.Database(file);
    try {
      this.#configure();
      this.#migrate();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  query<Row>(sql: string, values: SqlValue[] = []): Row[] {
    this.#keepLog();
    if (values.length === 0 && /;\s*\S/.test(sql)) {
      this.#sqlite.exec(sql);
      return [];
    }
    if (this.#prepared.size >= MAX_PREPARED) this.#dropPrepared();
    const statement = this.#prepared.get(sql) ?? this.#sqlite.prepare(sql);
    this.#prepared.set(sql, statement);
    try {
      const rows: Record<string, unknown>[] = statement.all(values.map(toStored));
      for (const row of rows) for (const key in row) row[key] = fromStored(row[key]);
      return rows as Row[];
    } catch (error) {
      // The library cannot use a statement again once it has failed.
      this.#dropPrepared();
      throw error;
    }
  }

  /** Transactions may nest. */
  transaction<T>(work: () => T): T {
    this.query("SAVEPOINT work");
    try {
      const result = work();
      this.query("RELEASE work");
      return result;
    } catch (error) {
      // After some failures, such as a full disk, SQLite has rolled back already.
      if (this.#sqlite.inTransaction) this.query("ROLLBACK TO work; RELEASE work");
      throw error;
    }
  }

  /** Moves the log into the file, which is then complete in itself. */
  close(): void {
    this.#dropPrepared();
    this.#sqlite.close();
  }

  #configure(): void {
    // Without shared memory, which WebAssembly lacks, the log works only under an exclusive lock.
    this.#sqlite.exec("PRAGMA locking_mode = EXCLUSIVE");
    const { application_id: id } = this.#sqlite.get("PRAGMA application_id") ?? {};
    if (id !== APPLICATION_ID && this.#sqlite.get("SELECT 1 FROM sqlite_master")) {
      throw new Error("it is another program's database");
    }
    this.#sqlite.exec(
      `PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA secure_delete = ON;
       SELECT 1 FROM sqlite_master`,
    );
  }

  #migrate(): void {
    const version = Number(this.#sqlite.get("PRAGMA user_version")?.user_version);
    if (version > STEPS.length) throw new Error(`its version, ${version}, is of a later release`);
    if (version === STEPS.length) return;
    const stamp = `PRAGMA application_id = ${APPLICATION_ID}; PRAGMA user_version = ${STEPS.length}`;
    this.#sqlite.exec(["BEGIN", ...STEPS.slice(version), stamp, "COMMIT"].join(";"));
  }

  /**
   * Another SQLite, such as the `sqlite3` shell, cannot see our lock, and deletes the log when it
   * closes the file. Commits to a deleted log would not outlast a crash, so a new one is begun.
   */
  #keepLog(): void {
    if (this.#sqlite.inTransaction || existsSync(`${this.#file}-wal`)) return;
    // If the whole folder is gone, opening would make an empty file or fail halfway.
    if (!existsSync(this.#file)) throw new Error("the database has been deleted");
    this.close();
    this.#sqlite = new sqlite.Database(this.#file);
    this.#configure();
  }

  #dropPrepared(): void {
    for (const statement of this.#prepared.values()) {
      try {
        statement.finalize();
      } catch {
        // It repeats the statement's last error, and frees it all the same.
      }
    }
    this.#prepared.clear();
  }
}
