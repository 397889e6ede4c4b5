// The dashboard once the key has been accepted: its views, and what they share.

import { byId, choice, el, fill } from "../shared/dom.js";
import type { Admin, Stats } from "./api.js";
import { openExamples } from "./examples.js";
import { showOverview } from "./overview.js";
import { panel } from "./panel.js";
import { openQueue } from "./queue.js";
import { type Desk, reviewItem } from "./review.js";
import { openTeaching } from "./teach.js";
import { currentView, showCurrentView, type View } from "./views.js";

export const range = choice("hours");

export async function openBoard(admin: Admin, firstStats: Stats): Promise<void> {
  const desk: Desk = {
    admin,
    stats: firstStats,
    teach: openTeaching(admin),
    find: (q) => queue.show({ q, filter: "all" }),
  };
  const queue = openQueue(desk);
  const [overviewPanel, reviewPanel] = [panel("overview"), panel("review")];

  function showStats(stats: Stats): void {
    desk.stats = stats;
    queue.offerSignals(stats.signals);
    showOverview(stats, (signal) => queue.show({ signal, filter: "all" }));
  }
  const loadOverview = () => overviewPanel(admin.stats(range.value), showStats);

  function loadReview(id: string): Promise<void> {
    const list = byId("review");
    const onDeleted = () => {
      fill(list, el("li", "empty", "The review is deleted."));
      byId("review-title").focus();
    };
    fill(list);
    return reviewPanel(admin.review(id), (review) =>
      fill(list, reviewItem(desk, review, onDeleted)),
    );
  }

  const loaders: Record<View, (id: string) => Promise<void>> = {
    activity: queue.reload,
    review: loadReview,
    examples: openExamples(desk),
  };
  function loadView(): Promise<void> {
    const { view, id } = currentView();
    showCurrentView();
    return loaders[view](id);
  }

  showStats(firstStats);
  range.onChange(loadOverview);
  byId("refresh").addEventListener("click", () => Promise.all([loadOverview(), loadView()]));
  addEventListener("hashchange", async () => {
    await loadView();
    const { view } = currentView();
    if (view !== "activity") byId(`${view}-title`).focus({ preventScroll: true });
  });
  await loadView();
}
