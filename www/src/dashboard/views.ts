// Which view is shown, by the address's fragment. A search is kept out of the address, since it may
// hold a user's id, and the browser's history outlasts signing out.

import { byId } from "../shared/dom.js";

export type View = "activity" | "review" | "examples";
const VIEWS: View[] = ["activity", "review", "examples"];

export const linkToReview = (id: string) => `#${new URLSearchParams({ review: id })}`;
export const linkToExample = (id: string) => `#${new URLSearchParams({ examples: id })}`;

/** The view that the address names, and the id that follows its name. */
export function currentView(): { view: View; id: string } {
  const fragment = new URLSearchParams(location.hash.slice(1));
  const view = VIEWS.find((name) => fragment.has(name)) ?? "activity";
  return { view, id: fragment.get(view) ?? "" };
}

export function showCurrentView(): void {
  const { view } = currentView();
  for (const name of VIEWS) byId(`${name}-view`).hidden = name !== view;
  for (const link of byId("views").querySelectorAll("a")) {
    link.ariaCurrent = link.dataset.view === view ? "page" : null;
  }
}

/** Unlike a link, this loads nothing. */
export function goToActivity(): void {
  if (currentView().view !== "activity") history.pushState(null, "", location.pathname);
  showCurrentView();
}
