// A review's text with its evidence marked, its signals, and what the stored copy lacks.

import { button, el, fill } from "../shared/dom.js";
import { DECIDED, plural } from "../shared/format.js";
import { type Evidence, endsOf, isBroad, marked, type ShowStretch } from "../shared/marks.js";
import { reveal } from "../shared/reveal.js";
import type { Review } from "./api.js";
import { linkToExample } from "./views.js";

/** What stays in sight on each side of the evidence, while the rest is folded away. */
const NEAR_LENGTH = 200;
const NEAR_LINES = 2;
const LEAST_FOLDED = 120;
const FOLDED_FROM = 1000;

const nearLength = (lines: string[]) =>
  Math.min(NEAR_LENGTH, lines.slice(0, NEAR_LINES + 1).join("\n").length);

function folded(length: number, hasEvidence: boolean, unfold: () => void): ShowStretch {
  return (stretch, start, isMarked) => {
    if (isMarked || !hasEvidence) return [reveal(stretch)];
    const lines = stretch.split("\n");
    const { head, tail, between } = endsOf(
      stretch,
      start === 0 ? 0 : nearLength(lines),
      start + stretch.length === length ? 0 : nearLength(lines.toReversed()),
    );
    if (between < LEAST_FOLDED) return [reveal(stretch)];
    return [
      reveal(head),
      button(`Show ${plural(between, "more character")}`, unfold, "gap"),
      reveal(tail),
    ];
  };
}

/** Scrolls the text, and not the page. */
function scrollTo(specimen: HTMLElement, mark: HTMLElement | null | undefined): void {
  if (mark) specimen.scrollTop = mark.offsetTop - specimen.clientHeight / 3;
}

export function specimenOf(text: string, { excerpt }: Review): HTMLElement {
  const all = excerpt?.evidence ?? [];
  const specimen = el("div", {
    class: "specimen",
    tabindex: 0,
    role: "group",
    "aria-label": "Text",
  });
  /** Stands where the strongest evidence, which comes first, begins. */
  const lead = el("span");
  function draw(signals: Evidence[], show: ShowStretch): void {
    const withLead: ShowStretch = (stretch, start, isMarked) => [
      ...(start === all[0]?.matchSpan.start ? [lead] : []),
      ...show(stretch, start, isMarked),
    ];
    fill(specimen, marked(text, { signals }, withLead));
    // It has no height until it is in the page.
    requestAnimationFrame(() => scrollTo(specimen, lead));
  }
  function unfold(): void {
    draw(all, (stretch) => [reveal(stretch)]);
    specimen.focus({ preventScroll: true });
  }
  // A model's weaker stretches would leave little of a long text to fold.
  const main = all.filter((one) => !isBroad(one) || one === all.find(({ id }) => id === one.id));
  draw(text.length > FOLDED_FROM ? main : all, folded(text.length, all.length > 0, unfold));
  return specimen;
}

function signalsOf({ signals, excerpt }: Review, specimen: HTMLElement | null): HTMLElement {
  function pointAt(name: string): void {
    const marks = [...(specimen?.querySelectorAll("mark") ?? [])];
    const own = marks.filter(({ title }) => title.split("\n").includes(name));
    for (const mark of marks) mark.classList.toggle("chosen", own.includes(mark));
    if (specimen) scrollTo(specimen, own[0]);
  }
  const items = signals.map(({ id, name }) => {
    const placed = excerpt?.evidence.find((one) => one.id === id);
    const disguise = placed?.via?.join(", ").replaceAll("_", " ");
    const shown = placed ? button(name, () => pointAt(name), "link") : name;
    return el(
      "li",
      {},
      id.startsWith("taught-")
        ? el("a", { href: linkToExample(id) }, el("code", "id", id))
        : el("code", "id", id),
      " ",
      shown,
      " ",
      disguise && el("span", "via", disguise),
    );
  });
  return el("ul", { class: "row tags", "aria-label": "Signals" }, ...items);
}

function copyNotes({ excerpt }: Review): HTMLElement[] {
  if (!excerpt)
    return [
      el("p", "note", "An earlier release stored this text without the places of its evidence."),
    ];
  const { isCut, masks, changedBy, decision } = excerpt;
  const facts = [
    isCut && "This is an excerpt of a longer text.",
    masks === "labels" && "Personal data and secrets are masked.",
    masks === "standIns" && "Personal data is replaced by made-up values, and secrets are masked.",
  ].filter(Boolean);
  const cause =
    changedBy === "masking"
      ? "Masking changed the verdict"
      : "The verdict rested on more than this text, such as the conversation, the user's record, the judge or a part that was cut";
  const warning = `${cause}: this copy alone is ${DECIDED[decision].toLowerCase()}. That is what promptsieve eval will find, so the export flags the row.`;
  return [
    ...(facts.length > 0 ? [el("p", "note", facts.join(" "))] : []),
    ...(changedBy ? [el("p", "alert warn", warning)] : []),
  ];
}

export function reviewText(review: Review): HTMLElement[] {
  if (review.text === null) {
    return [
      el("p", "note", "Its text was not stored, so it will not be exported."),
      signalsOf(review, null),
    ];
  }
  const specimen = specimenOf(review.text, review);
  return [specimen, signalsOf(review, specimen), ...copyNotes(review)];
}
