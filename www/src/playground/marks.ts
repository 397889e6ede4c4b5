// The text with its evidence marked and its invisible characters shown.

import type { Signal, Verdict } from "promptsieve";
import { el } from "../shared/dom.js";
import { plural } from "../shared/format.js";
import { reveal } from "../shared/reveal.js";

/** A longer text is shown as the ends of each stretch, since laying it out would freeze the page. */
const MAX_WHOLE_LENGTH = 20_000;
const KEPT_AT_ENDS = 300;

function abridged(stretch: string): Node[] {
  if (stretch.length <= 3 * KEPT_AT_ENDS) return [reveal(stretch)];
  const head = stretch.slice(0, KEPT_AT_ENDS).replace(/\p{Cs}$/u, "");
  const tail = stretch.slice(-KEPT_AT_ENDS).replace(/^\p{Cs}/u, "");
  const skipped = plural(stretch.length - head.length - tail.length, "character");
  return [reveal(head), el("span", "gap", `${skipped} scanned but not shown`), reveal(tail)];
}

export function marked(text: string, { signals, layerResults }: Verdict): DocumentFragment {
  const edges = signals.flatMap(({ matchSpan: span }) => (span ? [span.start, span.end] : []));
  const cuts = [...new Set([0, ...edges, text.length])].sort((a, b) => a - b);
  // These layers mark a whole window, and a rule the very words.
  const broad = ["statistical", "linear", "ml"].flatMap(
    (key) => layerResults[key]?.signalIds ?? [],
  );
  const isExact = ({ id }: Signal) => !broad.includes(id);

  const shown = new DocumentFragment();
  for (const [i, end] of cuts.slice(1).entries()) {
    const start = cuts[i] ?? 0;
    const stretch = text.slice(start, end);
    const parts = text.length > MAX_WHOLE_LENGTH ? abridged(stretch) : [reveal(stretch)];
    const over = signals.filter(({ matchSpan: at }) => at && at.start <= start && end <= at.end);
    const title = [...new Set(over.map(({ name }) => name))].join("\n");
    const kind = over.some(isExact) ? "exact" : "broad";
    shown.append(...(over.length > 0 ? [el("mark", { class: kind, title }, ...parts)] : parts));
  }
  return shown;
}
