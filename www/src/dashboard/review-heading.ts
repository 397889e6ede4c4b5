// What a review says first: the verdict, what became of the request, and how to find it again.

import { button, el } from "../shared/dom.js";
import { DECIDED, risk } from "../shared/format.js";
import type { Review } from "./api.js";
import { moment } from "./chart.js";
import { linkToReview } from "./views.js";

const PROXIES = ["openai", "anthropic", "google", "bedrock"];

/** The badge's words, and what the proxy did where they do not say it. */
function outcomeOf({ id, decision, action, route }: Review): [badge: string, note?: string] {
  const subject = id.endsWith(".reply") ? "reply" : "request";
  if (route === "feedback") return [DECIDED[decision], "Reported by a caller"];
  if (decision !== "block") {
    return action === "refused"
      ? [DECIDED[decision], `The ${subject} was refused`]
      : [DECIDED[decision]];
  }
  if (action === "passed") return ["Would block", `The ${subject} went through`];
  if (action === "sanitized") return ["Sanitized", "The request went on without the attack"];
  if (action === "quarantined") return ["Quarantined", "The request went on without the attack"];
  // An earlier release did not note what its proxies did.
  return action === null && PROXIES.includes(route) ? ["Verdict: block"] : ["Blocked"];
}

export function heading(review: Review, testId: string | undefined): HTMLElement {
  const { decision, action, otherDecision, arm, channel, route, atMs } = review;
  const [own, other] = arm === "a" ? ["A", "B"] : ["B", "A"];
  const [badge, note] = outcomeOf(review);
  const style = decision === "block" && action === "passed" ? "outline block" : decision;
  const when = review.testId === testId ? "" : " in an earlier test";
  const facts = [note, `Risk ${risk(review.riskScore)}`, channel, route].filter(Boolean);
  return el(
    "div",
    "row",
    el("span", `badge ${style}`, `${badge}${otherDecision ? ` by ${own}` : ""}`),
    otherDecision &&
      el("span", `badge outline ${otherDecision}`, `${other} would ${otherDecision}${when}`),
    el("span", "note", facts.join(" · ")),
    el("time", { class: "note when", datetime: new Date(atMs).toISOString() }, moment.format(atMs)),
  );
}

export function identity({ id, userDigest, sessionDigest }: Review, find: (q: string) => void) {
  const link = el("a", { href: linkToReview(id), title: "Link to this review" }, id);
  const copy = button("Copy link", copyLink, "link");
  async function copyLink(): Promise<void> {
    try {
      await navigator.clipboard.writeText(link.href);
      copy.textContent = "Copied";
    } catch {
      // A page that is served over plain HTTP has no clipboard.
      copy.textContent = "Copy it from the id's menu";
    }
  }
  return el(
    "div",
    "row identity",
    link,
    copy,
    userDigest && button("Same user", () => find(userDigest), "link"),
    sessionDigest && button("Same session", () => find(sessionDigest), "link"),
  );
}
