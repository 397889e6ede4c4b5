import { CliError, errorAt, reportError } from "../exit.js";
import { type Entry, plainEntry } from "../input/fields.js";
import type { Progress } from "../progress.js";
import type { Review, RowJudge } from "./judge.js";
import type { Input, Output, Totals } from "./output.js";

/** Judges inputs in turn. After an error the others are still judged, but the run cannot end clean. */
export class Run {
  readonly totals: Totals = {
    inputs: 0,
    allow: 0,
    warn: 0,
    block: 0,
    errors: 0,
    excluded: 0,
    accepted: 0,
  };
  /** Whether a mail, a PDF or a docx was among the inputs. */
  metDocuments = false;
  readonly #judge: RowJudge;
  readonly #output: Output;
  readonly #progress: Progress;

  constructor(judge: RowJudge, output: Output, progress: Progress) {
    this.#judge = judge;
    this.#output = output;
    this.#progress = progress;
  }

  async scan(
    input: Input,
    entries: AsyncIterable<Entry | CliError> | (Entry | CliError)[],
    review?: Review,
  ) {
    const errorsBefore = this.totals.errors;
    this.totals.inputs += 1;
    let rows = 0;
    try {
      for await (const entry of entries) {
        if (entry instanceof CliError) this.#fail(entry, input);
        else await this.#take(entry, input, review);
        if (entry instanceof CliError || !entry.heading) rows += 1;
      }
      if (rows === 0) await this.#take(plainEntry(""), input, review);
    } catch (error) {
      this.#fail(errorAt(input.name, error), input);
    }
    this.#progress.clear();
    if (this.totals.errors === errorsBefore) this.#output.finished?.(input);
  }

  async #take(entry: Entry, input: Input, review: Review | undefined): Promise<void> {
    const line = entry.whole ? undefined : entry.line;
    const judged = await this.#judge
      .judge(entry, review)
      .catch((error) =>
        this.#fail(errorAt(line ? `${input.name}:${line}` : input.name, error), input),
      );
    if (!judged) return;
    if (entry.document?.failed === false) this.metDocuments = true;
    // A harmless header is no row, so that verdicts and rows can be matched one to one. Nor is a
    // document called allowed when a part of it could not be read.
    if ((entry.heading || entry.document?.failed) && judged.verdict.decision === "allow") return;
    this.totals[judged.verdict.decision] += 1;
    if (judged.findings.length > 0 || !judged.verdict.complete || entry.whole)
      this.#progress.clear();
    this.#output.result({ ...judged, input, line, unread: entry.document?.unread });
    if (line) this.#progress.addRow();
  }

  #fail(error: CliError, input: Input): undefined {
    reportError(error);
    this.totals.errors += 1;
    this.#output.error?.(error, input);
  }
}
