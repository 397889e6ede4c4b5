// A verdict for a person to read.

import type { Signal, Verdict } from "promptsieve";
import { paint, sliceWhole, visible } from "./terminal.js";

const COLOURS = { allow: "green", warn: "yellow", block: "red" } as const;
const CONTEXT_UNITS = 24;
const MAX_EVIDENCE_UNITS = 160;

/** `line:column`, both from 1. */
function positionOf(text: string, offset: number): string {
  let line = 1;
  let lineStart = 0;
  for (let at = text.indexOf("\n"); at >= 0 && at < offset; at = text.indexOf("\n", at + 1)) {
    line += 1;
    lineStart = at + 1;
  }
  return `${line}:${offset - lineStart + 1}`;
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

function formatSignal({ id, name, category, weight, matchSpan, via }: Signal, text: string) {
  const facts = [id, category, `${Math.round(weight)} points`];
  if (via?.length) facts.push(`via ${via.join(", ")}`);
  const title = `  - ${visible(name)} ${paint("dim", visible(`(${facts.join(", ")})`))}`;
  if (!matchSpan) return title;
  const { start, end } = matchSpan;
  return `${title}\n    ${positionOf(text, start)}  ${excerpt(text, start, end)}`;
}

export function formatVerdict(name: string, text: string, verdict: Verdict): string {
  const decision = paint(COLOURS[verdict.decision], verdict.decision.toUpperCase());
  // Rounded down, so that a score just under a threshold is not shown as reaching it.
  const risk = `risk ${Math.floor(verdict.riskScore)}/100, ${verdict.severity}`;
  const lines = [`${decision}  ${paint("bold", visible(name))}  ${risk}`];
  if (verdict.decision !== "allow" || verdict.signals.length > 0) {
    lines.push(`  ${visible(verdict.explanation)}`);
  }
  lines.push(...verdict.signals.map((signal) => formatSignal(signal, text)));
  if (!verdict.complete) lines.push(paint("yellow", "  Not every check that was due could run."));
  return lines.join("\n");
}
