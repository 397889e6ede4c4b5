// The review queue: verdicts that warned, blocked or were disputed, and what a person made of them.

import type { Channel, Example, Verdict } from "promptsieve";
import { StoredObject } from "#host";
import type { Env } from "../env.js";
import { HOUR_MS } from "../settings.js";
import { type Arm, badVariable, getSetup, inheritingTestId } from "../setup.js";
import type { ExcerptFacts } from "../stored-text.js";
import {
  type Addition,
  type Changes,
  EXAMPLE_TABLES,
  ExampleTable,
  type SavedExample,
  type Taught,
} from "./examples.js";
import {
  allOf,
  type Condition,
  conditionsOf,
  type Matched,
  type Query,
  readingOf,
} from "./review-search.js";
import { migrate, wakeBy } from "./schema.js";

const schema = () => [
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
  `ALTER TABLE reviews ADD COLUMN excerpt TEXT;
   ALTER TABLE reviews ADD COLUMN user_digest TEXT;
   ALTER TABLE reviews ADD COLUMN session_digest TEXT;
   ALTER TABLE reviews ADD COLUMN test_id TEXT;
   UPDATE reviews SET test_id = '${inheritingTestId()}' WHERE other_decision IS NOT NULL;
   CREATE INDEX reviews_by_user ON reviews (user_digest) WHERE user_digest IS NOT NULL;
   CREATE INDEX reviews_by_session ON reviews (session_digest) WHERE session_digest IS NOT NULL;
   ${EXAMPLE_TABLES}`,
];
/** Past this many, the oldest entry without a label goes. */
const MAX_ENTRIES = 50_000;
/** Reads leave out what has expired. It is deleted this often, by the retention time then in force. */
const SWEEP_MS = HOUR_MS / 4;

/** What a proxy did with a request or a reply, in the words of `x-promptsieve-action`. */
export type Action = "refused" | "passed" | "sanitized" | "quarantined";

export interface Entry {
  route: string;
  channel: Channel;
  arm: Arm;
  decision: Verdict["decision"];
  /** Null where the caller got the verdict and acted on it, and in entries of schema version 1. */
  action: Action | null;
  riskScore: number;
  signals: { id: string; name: string }[];
}

export interface NewReview extends Entry {
  id: string;
  /** Redacted, and null unless the operator has turned on storing text. */
  text: string | null;
  /** Null without text, and in entries of schema version 1. */
  excerpt: ExcerptFacts | null;
  userDigest: string | null;
  sessionDigest: string | null;
  /** What the other configuration decided, where it disagreed. */
  otherDecision: Verdict["decision"] | null;
  /** The A/B test in which it did. */
  testId: string | null;
}

/** 1 is an attack. */
export type Label = 0 | 1;

export interface Review extends NewReview {
  seq: number;
  atMs: number;
  label: Label | null;
  labelledBy: "admin" | "caller" | null;
  /** The example that was taught from it. */
  exampleId: string | null;
}

/** A `beforeSeq` that leaves nothing out. */
export const NEWEST = Number.MAX_SAFE_INTEGER;

export interface Page {
  reviews: Review[];
  /** The `beforeSeq` of the next page. */
  next: number | null;
  matched: Matched | null;
}

type Row = Omit<Review, keyof Entry | "excerpt"> & { entry: string; excerpt: string | null };

/** A review that is already there gains what it lacked, but no text that its admin never saw. */
const UPSERT = `
  INSERT INTO reviews
    (id, at_ms, entry, text, excerpt, user_digest, session_digest, other_decision, test_id)
  VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)
  ON CONFLICT (id) DO UPDATE SET
    text = iif(text IS NULL AND labelled_by IS NOT 'admin', excluded.text, text),
    excerpt = iif(text IS NULL AND labelled_by IS NOT 'admin', excluded.excerpt, excerpt),
    other_decision = coalesce(excluded.other_decision, other_decision),
    test_id = coalesce(excluded.test_id, test_id)
  RETURNING seq`;

const retentionMs = () => Math.ceil(getSetup().settings.retentionDays * 24 * HOUR_MS);

export class Reviews extends StoredObject {
  readonly #sql = migrate(this.ctx.storage, schema());
  readonly #examples = new ExampleTable(this.#sql);

  async add(reviews: NewReview[]): Promise<void> {
    for (const review of reviews) {
      const { id, text, excerpt, userDigest, sessionDigest, otherDecision, testId, ...entry } =
        review;
      const { seq } = this.#sql
        .exec<{ seq: number }>(
          UPSERT,
          ...[id, Date.now(), JSON.stringify(entry), text, excerpt && JSON.stringify(excerpt)],
          ...[userDigest, sessionDigest, otherDecision, testId],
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
  list(query: Query, beforeSeq: number, limit: number): Page {
    const isFound = (condition: Condition) => this.#select(condition, 1).length > 0;
    const [matched = null, search] = query.search ? readingOf(query.search, isFound) : [];
    const conditions: Condition[] = [["seq < ?", beforeSeq], ...conditionsOf(query)];
    const found = this.#select(allOf(search ? [...conditions, search] : conditions), limit + 1);
    const reviews = found.slice(0, limit);
    return { reviews, next: found.length > limit ? (reviews.at(-1)?.seq ?? null) : null, matched };
  }

  get(id: string): Review | undefined {
    return this.#select(["id = ?", id], 1)[0];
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

  /** Teaching from a review also marks it. */
  teach(example: SavedExample, reviewId: string | null): Addition {
    const addition = this.#examples.add(example, reviewId);
    if (reviewId !== null && "taught" in addition) this.label(reviewId, example.label, "admin");
    return addition;
  }

  listExamples(): Taught[] {
    return this.#examples.list();
  }

  removeExample(id: string): boolean {
    return this.#examples.remove(id);
  }

  examplesSince(revision: number): Changes | null {
    return this.#examples.since(revision);
  }

  renewEmbeddings(examples: Example[]): void {
    this.#examples.renewEmbeddings(examples);
  }

  override async alarm(): Promise<void> {
    // An alarm that keeps throwing is dropped, and the text would stay for ever.
    if (badVariable) return this.ctx.storage.setAlarm(Date.now() + SWEEP_MS);
    this.#sql.exec("DELETE FROM reviews WHERE at_ms <= ?", Date.now() - retentionMs());
    if (this.#sql.exec("SELECT 1 FROM reviews LIMIT 1").toArray().length === 0) return;
    await this.ctx.storage.setAlarm(Date.now() + Math.min(SWEEP_MS, retentionMs()));
  }

  #select([where, ...values]: Condition, limit: number): Review[] {
    // The plus keeps SQLite off the index by time, with which it would sort every row for one page.
    const rows = this.#sql.exec<Row>(
      `SELECT seq, id, at_ms AS atMs, entry, text, excerpt, user_digest AS userDigest,
         session_digest AS sessionDigest, other_decision AS otherDecision, test_id AS testId,
         label, labelled_by AS labelledBy,
         (SELECT max(examples.id) FROM examples WHERE review_id = reviews.id) AS exampleId
       FROM reviews WHERE +at_ms > ? AND (${where}) ORDER BY seq DESC LIMIT ?`,
      ...[Date.now() - retentionMs(), ...values, limit],
    );
    return rows.toArray().map(({ entry, excerpt, ...row }) => ({
      ...row,
      action: null,
      ...JSON.parse(entry),
      excerpt: JSON.parse(excerpt ?? "null"),
    }));
  }
}

export const reviewsOf = (env: Env) => env.REVIEWS.getByName("queue");
