// Verdicts for a person to read.

import type { Verdict } from "promptsieve";
import type { Field } from "../input/fields.js";
import { describePlace } from "../input/places.js";
import { counted, paint, sliceWhole, visible } from "../terminal.js";
import { type Finding, isWorse } from "./judge.js";
import type { Input, Output, Result, Totals } from "./output.js";

const COLOURS = { allow: "green", warn: "yellow", block: "red" } as const;
const CONTEXT_UNITS = 24;
const MAX_EVIDENCE_UNITS = 160;
const MAX_PATH_UNITS = 80;
const MAX_UNREAD_SHOWN = 10;

/** A report often ends up in a CI log. The mask has the secret's length, so that spans still fit. */
function withoutSecrets(text: string, { signals }: Verdict): string {
  return signals.reduce((masked, { category, matchSpan }) => {
    if (category !== "secret" || !matchSpan) return masked;
    const { start, end } = matchSpan;
    return masked.slice(0, start) + "*".repeat(end - start) + masked.slice(end);
  }, text);
}

/** The evidence between marks, which show without colour too, and a little text around it. */
function excerpt(text: string, start: number, end: number): string {
  const show = (from: number, to: number) => visible(sliceWhole(text, from, to));
  const half = MAX_EVIDENCE_UNITS / 2;
  const evidence =
    end - start > MAX_EVIDENCE_UNITS
      ? `${show(start, start + half)} … ${show(end - half, end)}`
      : show(start, end);
  const before = (start > CONTEXT_UNITS ? "…" : "") + show(start - CONTEXT_UNITS, start);
  const after = show(end, end + CONTEXT_UNITS) + (end + CONTEXT_UNITS < text.length ? "…" : "");
  return paint("dim", before) + paint("red", `»${evidence}«`) + paint("dim", after);
}

/** Such as `in messages[2].content`. */
function whereInRow({ path, role }: Field): string {
  const steps = path.map((step) => (typeof step === "number" ? `[${step}]` : `.${step}`));
  const name = sliceWhole(steps.join("").replace(/^\./, ""), 0, MAX_PATH_UNITS);
  if (role === "key") return "in a key";
  return /^\d+$/.test(name) ? `in column ${name}` : `in ${name}`;
}

function formatFinding({ signal, field, verdict, start, place }: Finding, input: Input): string {
  const facts = signal ? [signal.id, signal.category, `${Math.round(signal.weight)} points`] : [];
  if (signal?.via?.length) facts.push(`via ${signal.via.join(", ")}`);
  if (field.path.length > 0) facts.push(whereInRow(field));
  const details = facts.length > 0 ? ` ${paint("dim", visible(`(${facts.join(", ")})`))}` : "";
  const title = `  - ${visible(signal?.name ?? "The text as a whole")}${details}`;

  const file = input.path === undefined ? "" : `${visible(input.name)}:`;
  const span = signal?.matchSpan ?? { start: 0, end: field.text.length };
  const evidence = excerpt(withoutSecrets(field.text, verdict), span.start, span.end);
  const line = !place || field.verbatim ? `${start.line}:${start.column}` : "";
  const where = [file + line, visible(describePlace(place ?? {}))].filter(Boolean).join(" ");
  return `${title}\n    ${where}  ${evidence}`;
}

function formatUnread(unread: string[]): string[] {
  const others = unread.length - MAX_UNREAD_SHOWN;
  const shown = [...unread.slice(0, MAX_UNREAD_SHOWN), ...(others > 0 ? [`${others} more`] : [])];
  return shown.map((what) => paint("dim", `  Unread: ${visible(what)}`));
}

function headline(name: string, verdict: Verdict): string {
  const decision = paint(COLOURS[verdict.decision], verdict.decision.toUpperCase());
  // Rounded down, so that a score just under a threshold is not shown as reaching it.
  const risk = `risk ${Math.floor(verdict.riskScore)}/100, ${verdict.severity}`;
  return `${decision}  ${paint("bold", visible(name))}  ${risk}`;
}

function formatResult({
  input,
  line,
  verdict,
  findings,
  allChecksRan,
  unread = [],
}: Result): string {
  const lines = [headline(line === undefined ? input.name : `${input.name}:${line}`, verdict)];
  if (findings.length > 0) lines.push(`  ${visible(verdict.explanation)}`);
  for (const finding of findings) lines.push(formatFinding(finding, input));
  if (!allChecksRan) lines.push(paint("yellow", "  Not every check that was due could run."));
  lines.push(...formatUnread(unread));
  return lines.join("\n");
}

/** An input that is one text is always shown. Of a file's rows, the unremarkable ones are counted. */
export class Report implements Output {
  #rows: { input: Input; count: number; worst: Verdict; noun: string } | undefined;

  result(result: Result): void {
    const { input, line, verdict, findings } = result;
    if (line === undefined || findings.length > 0 || !verdict.complete) {
      console.log(formatResult(result));
    }
    const noun = result.unread ? "message" : "row";
    if (this.#rows?.input !== input) this.#rows = { input, count: 0, worst: verdict, noun };
    if (isWorse(verdict, this.#rows.worst)) this.#rows.worst = verdict;
    this.#rows.count += 1;
    // A file that turned out to be plain text has had its verdict.
    if (line === undefined) this.#rows = undefined;
  }

  finished(input: Input): void {
    const rows = this.#rows;
    if (rows?.input !== input || rows.worst.decision !== "allow") return;
    console.log(`${headline(input.name, rows.worst)} (${counted(rows.count, rows.noun)})`);
  }

  end({ inputs, block, warn, allow, errors, excluded, accepted }: Totals): void {
    if (block + warn + allow + errors + excluded <= 1 && accepted === 0) return;
    const parts = [`${block} blocked`, `${warn} warned`, `${allow} allowed`];
    if (excluded > 0) parts.push(`${excluded} excluded`);
    if (accepted > 0) parts.push(`${counted(accepted, "line")} accepted by the baseline`);
    if (errors > 0) parts.push(paint("red", `${counted(errors, "error")}: not all was scanned`));
    console.log(`\n${counted(inputs, "input")}: ${parts.join(", ")}`);
  }
}
