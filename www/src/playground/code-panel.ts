// Shows the program, and copies it. A long string is folded on the page and whole in every copy.

import { byId, el, fill, notify } from "../shared/dom.js";
import { plural } from "../shared/format.js";
import { endsOf } from "../shared/marks.js";
import { escaped, type Piece } from "./code.js";

const MAX_SHOWN_LENGTH = 1000;
const KEPT_AT_ENDS = 24;
const KEYWORD = /\b(import|from|const|await|async|new)\b/;

const panel = byId("code");
/** What each fold on the page stands for, by its `data-fold`. */
let folded: string[] = [];

function literal(value: string): HTMLElement {
  if (value.length <= MAX_SHOWN_LENGTH) return el("span", "string", `"${escaped(value)}"`);
  const { head, tail, between } = endsOf(value, KEPT_AT_ENDS, KEPT_AT_ENDS);
  const index = folded.push(value.slice(head.length, value.length - tail.length)) - 1;
  const label = `${plural(between, "more character")}, also copied`;
  const fold = el("span", { class: "fold", "data-fold": index }, label);
  return el("span", "string", `"${escaped(head)}`, fold, `${escaped(tail)}"`);
}

function coloured(piece: Piece): (HTMLElement | string)[] {
  if (typeof piece !== "string") return [literal(piece.value)];
  return piece.split(KEYWORD).map((part, i) => (i % 2 ? el("span", "keyword", part) : part));
}

function unfolded(range: Range): string {
  const copy = range.cloneContents();
  for (const fold of copy.querySelectorAll<HTMLElement>(".fold")) {
    fold.replaceWith(escaped(folded[Number(fold.dataset.fold)] ?? ""));
  }
  return copy.textContent;
}

export function showCode(pieces: Piece[]): void {
  folded = [];
  fill(panel, ...pieces.flatMap(coloured));
  notify(byId("copied"));
}

byId("copy").addEventListener("click", async () => {
  const all = new Range();
  all.selectNodeContents(panel);
  try {
    await navigator.clipboard.writeText(unfolded(all));
    notify(byId("copied"), "Copied");
  } catch {
    getSelection()?.selectAllChildren(panel);
    notify(byId("copied"), "Selected: copy it with your keyboard or menu");
  }
});

document.addEventListener("copy", (event) => {
  const selection = getSelection();
  const range = selection?.isCollapsed === false ? selection.getRangeAt(0) : undefined;
  if (!range?.intersectsNode(panel) || folded.length === 0) return;
  event.clipboardData?.setData("text/plain", unfolded(range));
  event.preventDefault();
});
