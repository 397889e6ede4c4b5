// The review queue: its filters, its pages and the export.

import { byId, choice, el, fill, notify } from "../shared/dom.js";
import { messageOf, plural } from "../shared/format.js";
import type { Admin, Filter, Review } from "./api.js";
import { panel } from "./panel.js";
import { reviewItem } from "./review.js";

const EMPTY: Record<Filter, string> = {
  open: "Nothing is waiting for review.",
  marked: "Nothing has been marked yet.",
  disagreements: "A and B have not disagreed.",
  all: "The queue is empty. Verdicts that warn or block arrive here.",
};

async function download(admin: Admin): Promise<string> {
  const rows = await admin.exported();
  if (rows === "") return "Nothing to export: no marked entry has stored text.";
  const href = URL.createObjectURL(new Blob([rows], { type: "application/x-ndjson" }));
  el("a", { href, download: "feedback.jsonl" }).click();
  // Safari reads the address some time after the click.
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  return `Exported ${plural(rows.split("\n").length - 1, "row")} to feedback.jsonl.`;
}

/** Wires up the queue, and gives the function that loads its first page. */
export function openQueue(admin: Admin): () => Promise<void> {
  const filter = choice<Filter>("filter");
  const loadInto = panel("queue");
  const [title, list] = [byId("queue-title"), byId("reviews")];
  const [newer, older] = [byId<HTMLButtonElement>("newer"), byId<HTMLButtonElement>("older")];
  /** Where each page after the first begins, up to the one that is shown. */
  let trail: number[] = [];
  let next: number | null = null;

  function itemOf(review: Review): HTMLElement {
    const item = reviewItem(admin, review, () => {
      const neighbour = (item.nextSibling ?? item.previousSibling) as HTMLElement | null;
      item.remove();
      (neighbour ?? title).focus();
      if (!neighbour) load(next === null ? trail.slice(0, -1) : trail);
    });
    return item;
  }

  function load(to: number[] = []): Promise<void> {
    return loadInto(admin.reviews(filter.value, to.at(-1)), (page) => {
      [trail, next] = [to, page.next];
      fill(list, ...page.reviews.map(itemOf));
      const nothing = trail.length > 0 ? "There is nothing older." : EMPTY[filter.value];
      notify(byId("queue-empty"), page.reviews.length === 0 ? nothing : "");
      newer.disabled = trail.length === 0;
      older.disabled = next === null;
      byId("pager").hidden = newer.disabled && older.disabled;
      byId("page").textContent = `Page ${trail.length + 1}`;
    });
  }

  const turnTo = (to: number[]) => load(to).then(() => title.focus());
  newer.addEventListener("click", () => turnTo(trail.slice(0, -1)));
  older.addEventListener("click", () => next !== null && turnTo([...trail, next]));
  filter.onChange(() => load());
  byId("show-disagreements").addEventListener("click", () => {
    filter.value = "disagreements";
    turnTo([]);
  });
  byId("export").addEventListener("click", async () => {
    const outcome = await download(admin).catch((error) => `Not exported. ${messageOf(error)}`);
    notify(byId("exported"), outcome);
  });
  return () => load();
}
