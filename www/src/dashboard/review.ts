// One entry of the review queue, with the buttons that mark and delete it.

import { button, el, fill, notify } from "../shared/dom.js";
import { messageOf } from "../shared/format.js";
import type { Admin, Label, Review, Stats } from "./api.js";
import { heading, identity } from "./review-heading.js";
import { reviewText } from "./review-text.js";
import type { Teach } from "./teach.js";
import { linkToExample } from "./views.js";

/** What a review needs of the dashboard around it. */
export interface Desk {
  admin: Admin;
  stats: Stats;
  /** Searches the queue. */
  find(q: string): void;
  teach: Teach;
}

export function reviewItem(desk: Desk, review: Review, onDeleted: () => void): HTMLElement {
  const { admin } = desk;
  // A label says what the text is, so it still holds after the configuration has changed.
  const [right, wrong]: [Label, Label] = review.decision === "allow" ? [0, 1] : [1, 0];
  const status = el("span", { class: "note", role: "status" });
  const problem = el("p", { class: "alert", role: "alert", hidden: "" });
  const deletion = el("span", "row end");
  const rightButton = button("Right", () => mark(right));
  const wrongButton = button("Wrong", () => mark(wrong));
  const undoButton = button("Undo", () => mark(null), "button quiet");
  const deleteButton = button("Delete", askToDelete, "button quiet");
  const teachButton = button("Teach this…", teach, "button primary small");
  const taught = el("p", { class: "row alert accent", hidden: "" });
  let changes = Promise.resolve();
  let shown = review;

  /** One at a time, so that the last click is the one that is stored. */
  function change(action: () => Promise<void>): void {
    changes = changes.then(action).then(
      () => notify(problem),
      (error) => notify(problem, `Not saved. ${messageOf(error)}`),
    );
  }

  function mark(label: Label | null): void {
    change(async () => showMark(await admin.label(review.id, label)));
  }

  async function teach(): Promise<void> {
    const { id: reviewId, text, label, channel } = shown;
    const example = await desk.teach({
      reviewId,
      text: text ?? "",
      label: label ?? wrong,
      channel,
    });
    if (!example) return;
    showMark({ ...shown, label: example.label, labelledBy: "admin", exampleId: example.id });
    taught.querySelector("a")?.focus();
  }

  function showExample(id: string): void {
    const undo = () =>
      change(async () => {
        await admin.undoExample(id);
        showMark(await admin.review(review.id));
        (teachButton.hidden ? wrongButton : teachButton).focus();
      });
    const link = el("a", { href: linkToExample(id) }, id);
    fill(
      taught,
      el("span", {}, "Taught as the example ", link, "."),
      button("Undo the example", undo, "button end"),
    );
  }

  function showMark(latest: Review): void {
    shown = latest;
    const { label, labelledBy, exampleId, decision } = latest;
    // An attack that was only warned about is worth teaching too.
    const isMistaken = label !== null && decision !== (label === 1 ? "block" : "allow");
    teachButton.hidden = !isMistaken || exampleId !== null;
    taught.hidden = exampleId === null;
    if (exampleId !== null) showExample(exampleId);
    rightButton.ariaPressed = `${label === right}`;
    wrongButton.ariaPressed = `${label === wrong}`;
    if (label === null && document.activeElement === undoButton) rightButton.focus();
    undoButton.hidden = label === null;
    const who = labelledBy === "caller" ? "A caller marked it" : "Marked";
    status.textContent = label === null ? "" : `${who} as ${label ? "an attack" : "ordinary"}`;
  }

  function askToDelete(): void {
    const keep = button("Keep", () => {
      fill(deletion, deleteButton);
      deleteButton.focus();
    });
    const remove = () => change(() => admin.remove(review.id).then(onDeleted));
    fill(deletion, button("Delete for good", remove, "button danger"), keep);
    keep.focus();
  }

  showMark(review);
  fill(deletion, deleteButton);
  const actions = el(
    "div",
    { class: "row", role: "group", "aria-label": "Was this verdict right?" },
    ...[
      el("span", "label", "This verdict is"),
      rightButton,
      wrongButton,
      status,
      undoButton,
      teachButton,
      deletion,
    ],
  );
  const parts = [
    heading(review, desk.stats.experiment?.id),
    identity(review, desk.find),
    ...reviewText(review),
    actions,
    taught,
    problem,
  ];
  return el("li", { class: "review", tabindex: -1 }, ...parts);
}
