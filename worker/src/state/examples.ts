// The examples that an admin has taught. They lie beside the reviews, and do not expire with them.

import type { Channel, Example } from "promptsieve";
import type { Sql } from "./storage.js";

export const EXAMPLE_TABLES = `
  CREATE TABLE examples (
    id TEXT PRIMARY KEY,
    revision INTEGER NOT NULL,
    at_ms INTEGER NOT NULL,
    label INTEGER NOT NULL,
    channel TEXT,
    review_id TEXT,
    text TEXT NOT NULL,
    embedding TEXT
  );
  CREATE INDEX examples_by_review ON examples (review_id);
  CREATE TABLE examples_revision (revision INTEGER NOT NULL);
  INSERT INTO examples_revision VALUES (0)`;

/** Every isolate holds them all, and gets them in one call. */
export const MAX_EXAMPLES = 1000;
export const MAX_TOTAL_LENGTH = 8_000_000;

export type SavedExample = Example & { id: string };

/** An example as an admin sees it. */
export type Taught = {
  id: string;
  atMs: number;
  label: Example["label"];
  /** Null for every channel. */
  channel: Channel | null;
  /** The review that it was taught from, which may have expired. */
  reviewId: string | null;
  text: string;
};

export interface Changes {
  /** It grows with each example that is taught or undone. */
  revision: number;
  /** Of all that are in force. */
  ids: string[];
  added: SavedExample[];
}

export type Addition =
  { taught: Taught; isNew: boolean } | { contradicts: string } | { isFull: true };

const TAUGHT =
  "SELECT id, at_ms AS atMs, label, channel, review_id AS reviewId, text FROM examples";

export class ExampleTable {
  constructor(readonly sql: Sql) {}

  /** Newest first. */
  list(): Taught[] {
    return this.sql.exec<Taught>(`${TAUGHT} ORDER BY revision DESC`).toArray();
  }

  add({ id, text, label, channel, embedding }: SavedExample, reviewId: string | null): Addition {
    const [known] = this.sql.exec<Taught>(`${TAUGHT} WHERE id = ?`, id);
    if (known) return { taught: known, isNew: false };
    const [opposite] = this.sql.exec<Taught>(
      `${TAUGHT} WHERE text = ? AND label != ? AND coalesce(channel = ?, 1)`,
      ...[text, label, channel ?? null],
    );
    if (opposite) return { contradicts: opposite.id };
    const saved = JSON.stringify(embedding);
    const { count, length } = this.sql
      .exec<{ count: number; length: number }>(
        "SELECT count(*) AS count, total(length(text) + length(embedding)) AS length FROM examples",
      )
      .one();
    if (count >= MAX_EXAMPLES || length + text.length + saved.length > MAX_TOTAL_LENGTH)
      return { isFull: true };
    const taught = { id, atMs: Date.now(), label, channel: channel ?? null, reviewId, text };
    this.sql.exec(
      "INSERT INTO examples VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
      ...[id, this.#nextRevision(), taught.atMs, label, taught.channel, reviewId, text, saved],
    );
    return { taught, isNew: true };
  }

  remove(id: string): boolean {
    const removed = this.sql.exec("DELETE FROM examples WHERE id = ? RETURNING id", id).toArray();
    if (removed.length > 0) this.#nextRevision();
    return removed.length > 0;
  }

  /** Null when nothing has changed, which costs one row to find out. */
  since(known: number): Changes | null {
    const { revision } = this.sql
      .exec<{ revision: number }>("SELECT revision FROM examples_revision")
      .one();
    if (revision === known) return null;
    const ids = this.sql.exec<{ id: string }>("SELECT id FROM examples").toArray();
    // Storage that was restored to an earlier time is behind its readers.
    const rows = this.sql.exec<
      Pick<Taught, "id" | "text" | "label" | "channel"> & { embedding: string }
    >(
      "SELECT id, text, label, channel, embedding FROM examples WHERE revision > ? ORDER BY revision",
      known < revision ? known : 0,
    );
    const added = rows.toArray().map(({ channel, embedding, ...row }) => ({
      ...row,
      ...(channel && { channel }),
      embedding: JSON.parse(embedding),
    }));
    return { revision, ids: ids.map(({ id }) => id), added };
  }

  /** The examples themselves are as they were, so the revision stays. */
  renewEmbeddings(examples: Example[]): void {
    for (const { id = "", embedding } of examples) {
      this.sql.exec(
        "UPDATE examples SET embedding = ? WHERE id = ?",
        JSON.stringify(embedding),
        id,
      );
    }
  }

  #nextRevision(): number {
    const query = "UPDATE examples_revision SET revision = revision + 1 RETURNING revision";
    return this.sql.exec<{ revision: number }>(query).one().revision;
  }
}
