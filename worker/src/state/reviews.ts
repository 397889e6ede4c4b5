// The review queue: verdicts that warned, blocked or were disputed, and what a person made of them.

import type { Channel, Verdict } from "promptsieve";
import { StoredObject } from "#host";
import type { Env } from "../env.js";
import { HOUR_MS } from "../settings.js";
import { type Arm, badVariable, getSetup } from "../setup.js";
import { migrate, wakeBy } from "./schema.js";

const SCHEMA = [
  `CREATE TABLE reviews (
     seq INTEGER PRIMARY KEY AUTOINCREMENT,
     id TEXT NOT NULL UNIQUE,
     at_ms INTEGER NOT NULL,
     entry TEXT NOT NULL,
     text TEXT,
     other_decision TEXT,
     label INTEGER,
     labelled_by TEXT
   );
   CREATE INDEX reviews_by_time ON reviews (at_ms)`,
];
/** Past this many, the oldest entry without a label goes. */
const MAX_ENTRIES = 50_000;
/** Reads leave out what has expired. It is deleted this often, by the retention time then in force. */
const SWEEP_MS = HOUR_MS / 4;

export interface Entry {
  route: string;
  channel: Channel;
  arm: Arm;
  decision: Verdict["decision"];
  riskScore: number;
  signals: { id: string; name: string }[];
}

export interface NewReview extends Entry {
  id: string;
  /** Redacted, and null unless the operator has turned on storing text. */
  text: string | null;
  /** What the other configuration decided, where it disagreed. */
  otherDecision: Verdict["decision"] | null;
}

/** 1 is an attack. */
export type Label = 0 | 1;

export interface Review extends NewReview {
  seq: number;
  atMs: number;
  label: Label | null;
  labelledBy: "admin" | "caller" | null;
}

export const FILTERS = {
  open: "label IS NULL",
  marked: "label IS NOT NULL",
  disagreements: "other_decision IS NOT NULL",
  all: "1",
};

type Row = Omit<Review, keyof Entry> & { entry: string };

const retentionMs = () => Math.ceil(getSetup().settings.retentionDays * 24 * HOUR_MS);

export class Reviews extends StoredObject {
  readonly #sql = migrate(this.ctx.storage, SCHEMA);

  /** A review that is already there gains what it lacked, but no text that its admin never saw. */
  async add(reviews: NewReview[]): Promise<void> {
    for (const { id, text, otherDecision, ...entry } of reviews) {
      const { seq } = this.#sql
        .exec<{ seq: number }>(
          `INSERT INTO reviews (id, at_ms, entry, text, other_decision) VALUES (?, ?, ?, ?, ?)
           ON CONFLICT (id) DO UPDATE SET
             text = iif(labelled_by IS 'admin', text, coalesce(text, excluded.text)),
             other_decision = coalesce(excluded.other_decision, other_decision)
           RETURNING seq`,
          ...[id, Date.now(), JSON.stringify(entry), text, otherDecision],
        )
        .one();
      this.#sql.exec("DELETE FROM reviews WHERE seq <= ? AND label IS NULL", seq - MAX_ENTRIES);
    }
    await wakeBy(this.ctx.storage, Date.now() + Math.min(SWEEP_MS, retentionMs()));
  }

  /** Leaves alone those that are already there, and gives the ids of the others. */
  async addUnknown(reviews: NewReview[]): Promise<string[]> {
    const isUnknown = ({ id }: NewReview) =>
      this.#sql.exec("SELECT 1 FROM reviews WHERE id = ?", id).toArray().length === 0;
    const unknown = reviews.filter(isUnknown);
    if (unknown.length > 0) await this.add(unknown);
    return unknown.map(({ id }) => id);
  }

  /** Newest first, from below `beforeSeq`. */
  list(filter: keyof typeof FILTERS, beforeSeq: number, limit: number): Review[] {
    return this.#select(`${FILTERS[filter]} AND seq < ?`, beforeSeq, limit);
  }

  get(id: string): Review | undefined {
    return this.#select("id = ?", id, 1)[0];
  }

  /** A caller's label never replaces an admin's. */
  label(id: string, label: Label | null, by: "admin" | "caller"): Review | undefined {
    this.#sql.exec(
      `UPDATE reviews SET label = ?, labelled_by = ?
       WHERE id = ? AND (? = 'admin' OR labelled_by IS NOT 'admin')`,
      ...[label, label === null ? null : by, id, by],
    );
    return this.get(id);
  }

  remove(id: string): boolean {
    return this.#sql.exec("DELETE FROM reviews WHERE id = ? RETURNING id", id).toArray().length > 0;
  }

  override async alarm(): Promise<void> {
    // An alarm that keeps throwing is dropped, and the text would stay for ever.
    if (badVariable) return this.ctx.storage.setAlarm(Date.now() + SWEEP_MS);
    this.#sql.exec("DELETE FROM reviews WHERE at_ms <= ?", Date.now() - retentionMs());
    if (this.#sql.exec("SELECT 1 FROM reviews LIMIT 1").toArray().length === 0) return;
    await this.ctx.storage.setAlarm(Date.now() + Math.min(SWEEP_MS, retentionMs()));
  }

  #select(where: string, value: string | number, limit: number): Review[] {
    const rows = this.#sql.exec<Row>(
      `SELECT seq, id, at_ms AS atMs, entry, text, other_decision AS otherDecision, label,
         labelled_by AS labelledBy
       FROM reviews WHERE at_ms > ? AND ${where} ORDER BY seq DESC LIMIT ?`,
      ...[Date.now() - retentionMs(), value, limit],
    );
    return rows.toArray().map(({ entry, ...row }) => ({ ...row, ...JSON.parse(entry) }));
  }
}

export const reviewsOf = (env: Env) => env.REVIEWS.getByName("queue");
