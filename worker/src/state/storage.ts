// All that the gateway asks of storage. A Durable Object has it already, and worker/server/ builds it
// on one SQLite file. There every class's tables lie side by side, so no two may share a name.

export type SqlValue = string | number | null;

export interface Rows<Row> extends Iterable<Row> {
  toArray(): Row[];
  /** Throws unless there is exactly one. */
  one(): Row;
}

export interface Sql {
  /** Several statements may be given at once, if they take no values and give no rows. */
  exec<Row extends Record<string, SqlValue>>(query: string, ...values: SqlValue[]): Rows<Row>;
}

export interface Storage {
  readonly sql: Sql;
  /** The table that holds the version of this object's other tables, where it is not `schema`. */
  readonly versionTable?: string;
  transactionSync<T>(work: () => T): T;
  /** When the object's `alarm` method is next called. An alarm outlasts a restart. */
  getAlarm(): Promise<number | null>;
  setAlarm(atMs: number): Promise<void>;
}

export type StoredState = { json: string; expires_at_ms: number };

/** The one value of a conversation or a reputation. They are too many to have tables of their own in a file. */
export interface Cell {
  /** Undefined once it has expired. */
  read(): StoredState | undefined;
  write(state: StoredState): void;
  erase(): Promise<void>;
}

/** An object as its callers see it. Each answer waits until the object's writes are stored. */
export type Stub<T> = {
  [Name in keyof T]: T[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>>
    : never;
};

/** The objects of one class. A name always leads to the same object. */
export interface Objects<T> {
  getByName(name: string): Stub<T>;
}
