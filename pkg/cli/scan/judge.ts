// Judges a row's texts one by one, and places the evidence in the file.

import type { Channel, Guard, Signal, Verdict } from "promptsieve";
import { candidates } from "../input/columns.js";
import { type Entry, type Field, landmarkAt, locate, type Position } from "../input/fields.js";
import type { Place } from "../input/places.js";
import { detectHidden } from "./hidden.js";

/** A signal, or the whole of a text that was warned or blocked without any. */
export interface Finding {
  signal: Signal | undefined;
  field: Field;
  /** The verdict on that one text. */
  verdict: Verdict;
  start: Position;
  end: Position;
  /** In a mail, a PDF or a docx. */
  place: Place | undefined;
}

export type Detect = (text: string) => Promise<Verdict>;

/** Has the last word on a text that was warned or blocked. It gives nothing to let all of it pass. */
export type Review = (
  text: string,
  verdict: Verdict,
  detect: Detect,
) => Promise<Verdict | undefined>;

export interface Judged {
  /** That of the worst text, with the time and the completeness of them all. */
  verdict: Verdict;
  findings: Finding[];
  /** Whether the verdict is complete for the texts that could be read. */
  allChecksRan: boolean;
}

const STRICTNESS = { allow: 0, warn: 1, block: 2 };

const stricterBy = (a: Verdict, b: Verdict) => STRICTNESS[a.decision] - STRICTNESS[b.decision];

export const isWorse = (a: Verdict, b: Verdict) =>
  (stricterBy(a, b) || a.riskScore - b.riskScore) > 0;

function findingsIn(field: Field, verdict: Verdict): Finding[] {
  const unexplained = verdict.signals.length === 0 && verdict.decision !== "allow";
  return (unexplained ? [undefined] : verdict.signals).map((signal) => {
    const { start, end } = signal?.matchSpan ?? { start: 0, end: field.text.length };
    const place = landmarkAt(field, start)?.place;
    return { signal, field, verdict, start: locate(field, start), end: locate(field, end), place };
  });
}

const MAX_NAME_WORDS = 3;
const WORD = /[A-Z]?[a-z]{1,15}|[A-Z]{1,15}/g;
const RULES_ALONE = {
  heuristic: true,
  statistical: false,
  linear: false,
  ml: false,
  llmJudge: false,
};

/** An explanation counts lines from the start of its text, which in a row is not the file's. */
const withoutPlaces = (explanation: string) =>
  explanation.replace(/ \(line \d+, column \d+\)|(?<= \()line \d+, column \d+; /g, "");

export class RowJudge {
  readonly #guard: Guard;
  readonly #makeGuard: () => Promise<Guard>;
  readonly #channel: Channel;
  readonly #textColumns: (string | undefined)[];
  #nameGuard: Guard | undefined;

  constructor(
    guard: Guard,
    makeGuard: () => Promise<Guard>,
    channel: Channel,
    columns: string[] = [],
  ) {
    this.#guard = guard;
    this.#makeGuard = makeGuard;
    this.#channel = channel;
    this.#textColumns = [undefined, ...columns];
  }

  async judge(entry: Entry, review?: Review): Promise<Judged> {
    const findings: Finding[] = [];
    let worst: Verdict | undefined;
    let allChecksRan = true;
    let latencyMs = 0;
    for (const field of entry.fields) {
      if (field.role === "null" || field.text === "") continue;
      const detect = await this.#detectorFor(field, entry);
      const first = await detect(field.text);
      const isFlagged = first.decision !== "allow";
      const verdict = review && isFlagged ? await review(field.text, first, detect) : first;
      if (!verdict) continue;
      allChecksRan &&= verdict.complete;
      latencyMs += verdict.latencyMs;
      // A second reading comes last, and only has to show what the first did not.
      const isSecond = field.role === "row" || field.role === "rereading";
      if (isSecond && worst && stricterBy(verdict, worst) <= 0) continue;
      if (!worst || isWorse(verdict, worst)) worst = verdict;
      for (const finding of findingsIn(field, verdict)) findings.push(finding);
    }
    worst ??= await this.#guard.detect("", { channel: this.#channel });
    const isOneText = entry.whole && !entry.document;
    const explanation = isOneText ? worst.explanation : withoutPlaces(worst.explanation);
    const complete = allChecksRan && !entry.document?.failed && !entry.document?.unread.length;
    return { verdict: { ...worst, explanation, complete, latencyMs }, findings, allChecksRan };
  }

  async #detectorFor(field: Field, entry: Entry): Promise<Detect> {
    const isName = entry.document ? field.role === "data" : !entry.whole && this.#isName(field);
    const guard = isName ? await this.#guardForNames() : this.#guard;
    const detect: Detect = (text) => guard.detect(text, { channel: this.#channel });
    return field.hidden ? (text) => detectHidden(text, field, detect) : detect;
  }

  /** A key, a tag or an id. The models judge prose, and take a lone "system" for an attack. */
  #isName({ text, path, role }: Field): boolean {
    if (!/^[ -~]{1,64}$/.test(text) || (text.match(WORD)?.length ?? 0) > MAX_NAME_WORDS)
      return false;
    const names = [String(path.at(-1)), path.join(".")];
    const holdsText = this.#textColumns.some(
      (asked) => candidates(names, "text", asked).length > 0,
    );
    return role === "key" || !holdsText;
  }

  async #guardForNames(): Promise<Guard> {
    if (this.#nameGuard) return this.#nameGuard;
    const guard = await this.#makeGuard();
    guard.updateConfig({ layers: RULES_ALONE });
    this.#nameGuard = guard;
    return guard;
  }
}
