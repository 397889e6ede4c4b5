// The review queue: its filters, its pages and the export.

import { byId, fill, notify } from "../shared/dom.js";
import { count, messageOf, plural } from "../shared/format.js";
import type { Admin, Filter, Page, Query, Review, Stats } from "./api.js";
import { download } from "./download.js";
import { openFilters } from "./filters.js";
import { panel } from "./panel.js";
import { type Desk, reviewItem } from "./review.js";
import { goToActivity } from "./views.js";

const EMPTY: Record<Filter, string> = {
  open: "Nothing is waiting for review.",
  marked: "Nothing has been marked yet.",
  disagreements: "A and B have not disagreed.",
  all: "The queue is empty. Verdicts that warn or block arrive here.",
};

const MATCHED: Record<NonNullable<Page["matched"]>, string> = {
  id: "Found by the verdict's id.",
  user: "These are the reviews of one user.",
  session: "These are the reviews of one session.",
  text: "No verdict, user or session has this id. These reviews hold it in their text.",
};

function whyEmpty(
  { filter, q, signal, channel }: Query,
  { retentionDays }: Stats["settings"],
): string {
  if (signal || channel || (q && filter !== "all")) return "No review fits these filters.";
  if (!q) return EMPTY[filter];
  return `No review has this id, user, session or text. A request that was allowed leaves none, and the others are kept for ${plural(retentionDays, "day")}.`;
}

async function exportMarks(admin: Admin): Promise<string> {
  const rows = download("feedback.jsonl", await admin.exported());
  if (rows.length === 0) return "Nothing to export: no marked entry has stored text.";
  const changed = rows.filter(({ changedBy }) => changedBy).length;
  const flagged = ` Flagged with changedBy: ${count(changed)}, whose stored text gets another verdict than the request did.`;
  return `Exported ${plural(rows.length, "row")} to feedback.jsonl.${changed > 0 ? flagged : ""}`;
}

export function openQueue(desk: Desk) {
  const { admin } = desk;
  const filters = openFilters(() => {
    goToActivity();
    load();
  });
  const loadInto = panel("queue");
  const [title, list] = [byId("queue-title"), byId("reviews")];
  const [newer, older] = [byId<HTMLButtonElement>("newer"), byId<HTMLButtonElement>("older")];
  /** Where each page after the first begins, up to the one that is shown. */
  let trail: number[] = [];
  let next: number | null = null;

  function itemOf(review: Review): HTMLElement {
    const item = reviewItem(desk, review, () => {
      const neighbour = (item.nextSibling ?? item.previousSibling) as HTMLElement | null;
      item.remove();
      (neighbour ?? title).focus();
      if (!neighbour) load(next === null ? trail.slice(0, -1) : trail);
    });
    return item;
  }

  function load(to: number[] = []): Promise<void> {
    const query = filters.get();
    // What was found belongs right under the search field.
    byId("figures").hidden = query.q !== "";
    byId("clear").hidden = !query.q && !query.signal && !query.channel;
    notify(byId("matched"));
    return loadInto(admin.reviews(query, to.at(-1)), (page) => {
      filters.offerSignals(page.reviews.flatMap(({ signals }) => signals));
      const isWorthSaying = page.reviews.length > 0 && !query.q.startsWith('"');
      notify(byId("matched"), page.matched && isWorthSaying ? MATCHED[page.matched] : "");
      [trail, next] = [to, page.next];
      fill(list, ...page.reviews.map(itemOf));
      const nothing =
        trail.length > 0 ? "There is nothing older." : whyEmpty(query, desk.stats.settings);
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
  function show(query: Partial<Query>): void {
    filters.set(query);
    goToActivity();
    turnTo([]);
  }
  byId("show-disagreements").addEventListener("click", () => show({ filter: "disagreements" }));
  byId("export").addEventListener("click", async () => {
    const outcome = await exportMarks(admin).catch((error) => `Not exported. ${messageOf(error)}`);
    notify(byId("exported"), outcome);
  });
  return { show, reload: () => load(trail), offerSignals: filters.offerSignals };
}
