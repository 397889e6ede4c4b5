// The part of a text that a review keeps: its evidence and what lies around it, with personal data
// and secrets masked. Cuts and masks are both placed in the text as it came, so that neither can
// move the other.

import type { Guard, Signal } from "promptsieve";

type Span = NonNullable<Signal["matchSpan"]>;
export type Evidence = Pick<Signal, "id" | "name" | "via"> & { matchSpan: Span };
type Edit = Span & { put: string };

export interface Marked {
  text: string;
  evidence: Evidence[];
}

export interface Excerpt {
  isCut: boolean;
  hasMasks: boolean;
  /** `replace` gets each mask, such as `[EMAIL]`, and the value that it is for. */
  written(replace: (mask: string, value: string) => string): Marked;
}

/** With the gaps and a mask at each cut, an excerpt stays under about 8,000 units. */
const KEPT_LENGTH = 7800;
/** The rest is left for what surrounds the evidence. */
const EVIDENCE_LENGTH = 6000;
const MAX_PIECES = 8;
/** More is searched for secrets than is kept, so that a cut cannot leave half of one. */
const MARGIN = 8000;
const GAP = "\n[…]\n";
/** A run of spaces or of one character, which can stretch a short attack to any length. */
const PADDING = /\s{64,65536}|(.)\1{63,65535}/gu;
const KEPT_PADDING = 8;

const lengthOf = ({ start, end }: Span) => end - start;
const sizeOf = (spans: Span[]) => spans.reduce((sum, span) => sum + lengthOf(span), 0);
const overlaps = (a: Span, b: Span) => a.start < b.end && b.start < a.end;
const byStart = (a: Span, b: Span) => a.start - b.start;

/** In order, each `reach` wider on both sides, and joined where they then meet. */
function widened(spans: Span[], reach: number, length: number): Span[] {
  const joined: Span[] = [];
  for (const span of spans.toSorted(byStart)) {
    const [start, end] = [Math.max(0, span.start - reach), Math.min(length, span.end + reach)];
    const last = joined.at(-1);
    if (last && start <= last.end) last.end = Math.max(last.end, end);
    else joined.push({ start, end });
  }
  return joined;
}

/** Evidence that an edit touches takes in all that the edit put there. */
function edited({ text, evidence }: Marked, edits: Edit[]): Marked {
  let [result, copied] = ["", 0];
  const moves = edits.toSorted(byStart).map(({ start, end, put }) => {
    result += text.slice(copied, start);
    const from = { start: Math.max(start, copied), end: Math.max(end, copied) };
    const to = { start: result.length, end: result.length + put.length };
    result += put;
    copied = from.end;
    return { from, to };
  });
  function moved(at: number, side: keyof Span): number {
    const move = moves.findLast(({ from }) =>
      side === "start" ? from.start <= at : from.start < at,
    );
    if (!move) return at;
    return at < move.from.end ? move.to[side] : move.to.end + at - move.from.end;
  }
  return {
    text: (result + text.slice(copied)).toWellFormed(),
    evidence: evidence.map(({ matchSpan: { start, end }, ...signal }) => ({
      ...signal,
      matchSpan: { start: moved(start, "start"), end: moved(end, "end") },
    })),
  };
}

const isTooLong = (span: Span) => lengthOf(span) > EVIDENCE_LENGTH;

function withoutPadding(whole: Marked): Marked {
  const edits = Array.from(whole.text.matchAll(PADDING), ({ 0: run, index }) => ({
    start: index + KEPT_PADDING,
    end: index + run.length,
    put: "",
  }));
  return edited(whole, edits);
}

function endsOf({ start, end }: Span): Span[] {
  const length = EVIDENCE_LENGTH / 3;
  return [
    { start, end: start + length },
    { start: end - length, end },
  ];
}

/** The stretches to keep. The evidence comes strongest first, and is taken while there is room. */
function piecesOf({ text: { length }, evidence }: Marked): Span[] {
  if (length <= KEPT_LENGTH || evidence.length === 0) {
    return [{ start: 0, end: Math.min(length, KEPT_LENGTH) }];
  }
  let pieces: Span[] = [];
  for (const { matchSpan: span } of evidence) {
    const more = widened([...pieces, ...(isTooLong(span) ? endsOf(span) : [span])], 0, length);
    if (more.length <= MAX_PIECES && sizeOf(more) <= EVIDENCE_LENGTH) pieces = more;
  }
  // A piece at an end of the text, or beside another, leaves some of its share for the next round.
  for (;;) {
    const reach = Math.floor((KEPT_LENGTH - sizeOf(pieces)) / (2 * pieces.length));
    if (reach === 0) return pieces;
    pieces = widened(pieces, reach, length);
  }
}

function cutsAround(pieces: Span[], length: number): Edit[] {
  const starts = [0, ...pieces.map(({ end }) => end)];
  return starts.flatMap((start, i) => {
    const end = pieces[i]?.start ?? length;
    return start < end ? { start, end, put: i > 0 && i < pieces.length ? GAP : "" } : [];
  });
}

/** What `redact` does to a stretch of the text. */
function masksIn(text: string, { start, end }: Span, guard: Pick<Guard, "redact">): Edit[] {
  const redacted = guard.redact(text.slice(start, end));
  const masks: Edit[] = [];
  let written = 0;
  for (const { matchSpan } of redacted.signals) {
    if (!matchSpan) continue;
    const found = { start: start + matchSpan.start, end: start + matchSpan.end };
    const last = masks.at(-1);
    if (last && found.start < last.end) {
      last.end = Math.max(last.end, found.end);
      continue;
    }
    const from = written + found.start - (last?.end ?? start);
    written = redacted.text.indexOf("]", from) + 1;
    masks.push({ ...found, put: redacted.text.slice(from, written) });
  }
  return masks;
}

export function excerptOf(given: Marked, guard: Pick<Guard, "redact">): Excerpt {
  const isPadded = given.evidence.some(({ matchSpan }) => isTooLong(matchSpan));
  const whole = isPadded ? withoutPadding(given) : given;
  const { text } = whole;
  const pieces = piecesOf(whole);
  const isKept = (span: Span) => pieces.some((piece) => overlaps(piece, span));
  const found = widened(pieces, MARGIN, text.length)
    .flatMap((searched) => masksIn(text, searched, guard))
    .filter(isKept);
  const evidence = whole.evidence.filter(({ matchSpan }) => isKept(matchSpan));
  const cuts = cutsAround(pieces, text.length);
  return {
    isCut: sizeOf(pieces) < given.text.length,
    hasMasks: found.length > 0,
    written(replace) {
      const masks = found.map((mask) => ({
        ...mask,
        put: replace(mask.put, text.slice(mask.start, mask.end)),
      }));
      return edited({ text, evidence }, [...cuts, ...masks]);
    },
  };
}
