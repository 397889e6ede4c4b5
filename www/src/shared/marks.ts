// A text with its evidence marked and its invisible characters shown.

import type { Signal } from "promptsieve";
import { el } from "./dom.js";
import { plural } from "./format.js";
import { reveal } from "./reveal.js";

export type Evidence = Pick<Signal, "id" | "name" | "matchSpan">;

/** Gives the nodes for a stretch of the text over which the evidence does not change. */
export type ShowStretch = (stretch: string, start: number, isMarked: boolean) => Node[];

/** A longer text is shown as the ends of each stretch, since laying it out would freeze the page. */
const MAX_WHOLE_LENGTH = 20_000;
const KEPT_AT_ENDS = 300;
/** The models and the statistics mark a whole window, and a rule the very words. */
export const isBroad = ({ id }: Evidence) => /^(ML-\d+|ST-\d+|JB-014|TOXICITY)$/.test(id);

/** The first and the last units of a stretch, with no half of a character. */
export function endsOf(stretch: string, headLength: number, tailLength: number) {
  const head = stretch.slice(0, headLength).replace(/\p{Cs}$/u, "");
  const tail = stretch.slice(stretch.length - tailLength).replace(/^\p{Cs}/u, "");
  return { head, tail, between: stretch.length - head.length - tail.length };
}

const whole = (stretch: string) => [reveal(stretch)];

function abridged(stretch: string): Node[] {
  if (stretch.length <= 3 * KEPT_AT_ENDS) return whole(stretch);
  const { head, tail, between } = endsOf(stretch, KEPT_AT_ENDS, KEPT_AT_ENDS);
  const gap = el("span", "gap", `${plural(between, "character")} scanned but not shown`);
  return [reveal(head), gap, reveal(tail)];
}

export function marked(
  text: string,
  { signals }: { signals: readonly Evidence[] },
  show: ShowStretch = text.length > MAX_WHOLE_LENGTH ? abridged : whole,
): DocumentFragment {
  const edges = signals.flatMap(({ matchSpan: span }) => (span ? [span.start, span.end] : []));
  const cuts = [...new Set([0, ...edges, text.length])].sort((a, b) => a - b);

  const shown = new DocumentFragment();
  for (const [i, end] of cuts.slice(1).entries()) {
    const start = cuts[i] ?? 0;
    const over = signals.filter(({ matchSpan: at }) => at && at.start <= start && end <= at.end);
    const parts = show(text.slice(start, end), start, over.length > 0);
    const title = [...new Set(over.map(({ name }) => name))].join("\n");
    const kind = over.every(isBroad) ? "broad" : "exact";
    const attributes = { class: kind, title, "data-start": start, "data-end": end };
    shown.append(...(over.length > 0 ? [el("mark", attributes, ...parts)] : parts));
  }
  return shown;
}
