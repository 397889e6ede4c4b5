// What an example would change, as its pages come in.

import { el, fill } from "../shared/dom.js";
import { count, DECIDED, plural } from "../shared/format.js";
import { reveal } from "../shared/reveal.js";
import type { Change, Lesson, Preview } from "./api.js";
import { moment } from "./chart.js";
import { specimenOf } from "./review-text.js";

/** More are counted and not shown, unless they go against a mark. */
const MAX_SHOWN = 50;

type Changed = Preview["changes"][number];

const word = (decision: Change["after"]) => DECIDED[decision].toLowerCase();

/** The change leads away from what a person said the text is. */
const defiesMark = ({ review: { label }, before, after }: Changed) =>
  label === 1
    ? before === "block" || after === "allow"
    : label === 0 && (before === "allow" || after === "block");

function ownOutcome({ before, after }: Change, { label, reviewId }: Lesson): HTMLElement {
  const subject = reviewId ? "This request's text" : "This text";
  if (after !== (label === 1 ? "block" : "allow")) {
    const why =
      label === 1
        ? "The example is not enough like it, or holds in another channel."
        : "An example clears only the stretch that is like it, in its own channel, and never a hidden message or a detector's finding.";
    return el("p", "alert warn", `${subject} would still be ${word(after)}. ${why}`);
  }
  return before === after
    ? el(
        "p",
        "alert accent",
        `${subject} is already ${word(after)} when it stands alone. The example may still change text that is like it.`,
      )
    : el("p", "alert allow", `${subject} is ${word(before)} now, and would be ${word(after)}.`);
}

function changedItem(change: Changed): HTMLElement {
  const { before, after, review } = change;
  const who = review.labelledBy === "caller" ? "A caller marked it" : "Marked";
  const mark = review.label === null ? "" : `${who} as ${review.label ? "an attack" : "ordinary"}`;
  const top = el(
    "div",
    "row",
    el("span", `badge outline ${before}`, `Now ${word(before)}`),
    el("span", { "aria-hidden": "true" }, "→"),
    el("span", `badge ${after}`, `Would be ${word(after)}`),
    mark && el("span", defiesMark(change) ? "badge block" : "note", mark),
    el("span", "note when", `${review.id.slice(0, 8)} · ${moment.format(review.atMs)}`),
  );
  return el("li", "review", top, specimenOf(review.text ?? "", review));
}

/** Gives a function that adds a page to `place`. */
export function beginPreview(place: HTMLElement, lesson: Lesson): (page: Preview) => void {
  const [own, summary] = [el("div", "stack"), el("div", "stack")];
  const [defying, others] = [el("ol"), el("ol")];
  const total = { checked: 0, withoutText: 0, changed: 0 };
  fill(place, own, summary, el("div", {}, defying, others));

  return (page) => {
    if (page.own) {
      const isAltered = page.text !== lesson.text.trim();
      const stored = el(
        "details",
        "note",
        el("summary", {}, "Personal data and secrets will be replaced. See the text that is kept."),
        el("div", "specimen", reveal(page.text)),
      );
      fill(own, ownOutcome(page.own, lesson), isAltered && stored);
    }
    for (const change of page.changes) {
      if (defiesMark(change)) defying.append(changedItem(change));
      else if (others.children.length < MAX_SHOWN) others.append(changedItem(change));
    }
    total.checked += page.checked;
    total.withoutText += page.withoutText;
    total.changed += page.changes.length;

    const { checked, withoutText, changed } = total;
    const defied = defying.children.length;
    const unshown = changed - defied - others.children.length;
    const noun = lesson.reviewId ? "other review" : "review";
    const headline =
      checked === 0
        ? `There is no ${noun} with stored text to try it on.`
        : `${changed > 0 ? count(changed) : "None"} of ${plural(checked, noun)} would change.`;
    const notes = [
      unshown > 0 && `The list leaves out ${count(unshown)} of them.`,
      withoutText > 0 && `Not tried: ${plural(withoutText, "review")} without stored text.`,
      lesson.label === 1 &&
        "Allowed requests are not stored, so this cannot show which of those it would block.",
    ].filter(Boolean);
    fill(
      summary,
      el("h3", {}, headline),
      notes.length > 0 && el("p", "note", notes.join(" ")),
      defied > 0 &&
        el("p", "alert", `It goes against the mark on ${plural(defied, "review")}, listed first.`),
    );
  };
}
