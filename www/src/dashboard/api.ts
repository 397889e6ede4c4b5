// The Worker's /admin routes.

import type { Channel, Signal } from "promptsieve";
import type { Decision } from "../shared/format.js";

export type Tally = Record<
  | Decision
  | "blockPassed"
  | "blockCleaned"
  | "unscanned"
  | "incomplete"
  | "judged"
  | "judgeFailed"
  | "repliesBlocked"
  | "repliesPassed",
  number
>;

export interface Stats {
  stepMs: number;
  series: (Tally & { atMs: number })[];
  totals: Tally;
  signals: { id: string; name: string; count: number }[];
  experiment: {
    id: string;
    percentB: number;
    pairs: { a: Decision; b: Decision; count: number }[];
    earlier: number;
  } | null;
  settings: { mode: string; storesText: boolean; retentionDays: number };
}

/** 1 is an attack. */
export type Label = 0 | 1;
export type Filter = "open" | "marked" | "disagreements" | "all";

export interface Query {
  filter: Filter;
  q: string;
  signal: string;
  channel: string;
}

export interface Excerpt {
  evidence: (Pick<Signal, "id" | "name" | "via"> & Required<Pick<Signal, "matchSpan">>)[];
  isCut: boolean;
  masks: "labels" | "standIns" | null;
  decision: Decision;
  changedBy: "masking" | "context" | null;
}

export interface Review {
  id: string;
  atMs: number;
  route: string;
  channel: Channel;
  arm: "a" | "b";
  decision: Decision;
  action: "refused" | "passed" | "sanitized" | "quarantined" | null;
  otherDecision: Decision | null;
  testId: string | null;
  riskScore: number;
  signals: { id: string; name: string }[];
  text: string | null;
  excerpt: Excerpt | null;
  userDigest: string | null;
  sessionDigest: string | null;
  label: Label | null;
  labelledBy: "admin" | "caller" | null;
  exampleId: string | null;
}

export interface Page {
  reviews: Review[];
  next: number | null;
  matched: "id" | "user" | "session" | "text" | null;
}

/** What an admin wants to teach. */
export interface Lesson {
  text: string;
  label: Label;
  channel: Channel | "all";
  reviewId?: string | undefined;
}

export interface Taught {
  id: string;
  atMs: number;
  text: string;
  label: Label;
  channel: Channel | null;
  reviewId: string | null;
}

export type Change = Record<"before" | "after", Decision>;

export interface Preview {
  /** As it would be stored. */
  text: string;
  own: Change | null;
  changes: (Change & { review: Review })[];
  checked: number;
  withoutText: number;
  next: number | null;
}

const PAGE_SIZE = 20;

export class Admin {
  readonly #key: string;
  readonly #onRefused: () => void;

  constructor(key: string, onRefused: () => void) {
    this.#key = key;
    this.#onRefused = onRefused;
  }

  async stats(hours: string): Promise<Stats> {
    return (await this.#send(`stats?hours=${hours}`)).json();
  }

  async reviews(query: Query, before: number | undefined): Promise<Page> {
    const parameters = new URLSearchParams({ ...query, limit: `${PAGE_SIZE}` });
    if (before !== undefined) parameters.set("before", `${before}`);
    return (await this.#send(`reviews?${parameters}`)).json();
  }

  async review(id: string): Promise<Review> {
    return (await this.#send(`reviews/${encodeURIComponent(id)}`)).json();
  }

  async label(id: string, label: Label | null): Promise<Review> {
    return (await this.#send(`reviews/${encodeURIComponent(id)}`, "PUT", { label })).json();
  }

  async remove(id: string): Promise<void> {
    await this.#send(`reviews/${encodeURIComponent(id)}`, "DELETE");
  }

  async exported(): Promise<string> {
    return (await this.#send("export")).text();
  }

  async examples(): Promise<Taught[]> {
    return (await (await this.#send("examples")).json()).examples;
  }

  async preview(lesson: Lesson, before: number | undefined): Promise<Preview> {
    return (await this.#send("examples/preview", "POST", { ...lesson, before })).json();
  }

  async teach(lesson: Lesson): Promise<Taught> {
    return (await this.#send("examples", "POST", lesson)).json();
  }

  async undoExample(id: string): Promise<void> {
    await this.#send(`examples/${encodeURIComponent(id)}`, "DELETE");
  }

  async exportedExamples(): Promise<string> {
    return (await this.#send("examples/export")).text();
  }

  async #send(path: string, method = "GET", json?: object): Promise<Response> {
    // `fetch` would throw on such a header, and that would look like a network failure.
    if (/[^ -\xff]/.test(this.#key)) this.#refuse();
    const response = await fetch(`/admin/${path}`, {
      method,
      headers: { "x-promptsieve-admin-key": this.#key, "content-type": "application/json" },
      body: json ? JSON.stringify(json) : null,
      // A redirect would take the key along.
      redirect: "error",
    }).catch(() => {
      throw new Error("The Worker could not be reached.");
    });
    if (response.ok) return response;
    if (response.status === 401) this.#refuse();
    const body = await response.json().catch(() => null);
    const reason = body?.error?.message ?? "it gave no reason";
    throw new Error(`The Worker answered ${response.status}: ${reason}.`);
  }

  #refuse(): never {
    this.#onRefused();
    throw new Error("That is not this Worker's admin key.");
  }
}
