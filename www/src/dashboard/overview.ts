// The figures for the chosen range.

import { button, byId, el, fill, meter, notify, withShare } from "../shared/dom.js";
import { count, DECIDED, type Decision, percent, plural } from "../shared/format.js";
import type { Stats, Tally } from "./api.js";
import { chart, type Series } from "./chart.js";

const DECISIONS: Decision[] = ["allow", "warn", "block"];
const JUDGE_SERIES: Series[] = [
  { key: "judged", name: "Answered", tone: "accent" },
  { key: "judgeFailed", name: "Failed", tone: "block" },
];

const empty = (message: string) => el("p", "empty", message);
const scannedIn = ({ allow, warn, block }: Tally) => allow + warn + block;

/** A verdict to block is not called blocked where the proxy only monitored. */
const asHappened = <T extends Tally>(tally: T): T => ({
  ...tally,
  block: tally.block - tally.blockPassed,
  repliesBlocked: tally.repliesBlocked - tally.repliesPassed,
});

const isMonitored = ({ settings, totals }: Stats) =>
  settings.mode === "monitor" || totals.blockPassed > 0;

function totals(stats: Stats): HTMLElement[] {
  const tile = (name: string, n: number, note: string, tone = "") =>
    el("div", `tile ${tone}`, el("dt", {}, name), el("dd", "figure", count(n)), el("dd", {}, note));
  const [scanned, tally] = [scannedIn(stats.totals), asHappened(stats.totals)];
  const { blockPassed, blockCleaned, repliesPassed } = tally;
  const cleaned = blockCleaned > 0 ? `; ${count(blockCleaned)} sent on without the attack` : "";
  const replies =
    repliesPassed > 0 ? `${count(repliesPassed)} flagged and let through` : "by output scanning";
  return [
    tile("Scanned", scanned, `${count(tally.incomplete)} incomplete`),
    ...DECISIONS.map((key) =>
      tile(
        DECIDED[key],
        tally[key],
        percent(tally[key], scanned) + (key === "block" ? cleaned : ""),
        key,
      ),
    ),
    ...(isMonitored(stats) ? [tile("Would block", blockPassed, "went through", "monitored")] : []),
    tile("Replies stopped", tally.repliesBlocked, replies),
    tile("Not scanned", tally.unscanned, "proxy requests"),
  ];
}

function decisions(stats: Stats): HTMLElement {
  if (scannedIn(stats.totals) === 0) {
    return empty("Nothing was scanned in this range. Requests to /v1/scan and the proxies count.");
  }
  // The rare decisions sit on the baseline, where their heights can be compared.
  const series = DECISIONS.toReversed().map(
    (key): Series => ({ key, name: DECIDED[key], tone: key }),
  );
  if (isMonitored(stats))
    series.splice(1, 0, { key: "blockPassed", name: "Would block", tone: "monitored" });
  return chart("Decisions over time", { ...stats, series: stats.series.map(asHappened) }, series);
}

function signals({ signals }: Stats, onSignal: (id: string) => void): HTMLElement {
  const most = signals[0]?.count;
  if (!most) return empty("Nothing was warned or blocked in this range.");
  const rows = signals.map(({ id, name, count: n }) =>
    el(
      "li",
      {},
      el(
        "span",
        {},
        el("code", "id", id),
        " ",
        button(name, () => onSignal(id), "link"),
      ),
      el("span", "number", count(n)),
      meter(n / most, "accent"),
    ),
  );
  return el("ol", "ranking", ...rows);
}

function judge(stats: Stats): HTMLElement[] {
  const { judged, judgeFailed } = stats.totals;
  const asked = judged + judgeFailed;
  if (asked === 0) {
    return [empty("No judge was asked in this range. PROMPTSIEVE_JUDGE configures one.")];
  }
  const share = percent(asked, scannedIn(stats.totals));
  const summary = `Asked about ${plural(asked, "text")}, ${share} of all. ${count(judgeFailed)} failed.`;
  return [el("p", "note", summary), chart("Judge calls over time", stats, JUDGE_SERIES)];
}

function experiment({ experiment }: Stats): HTMLElement[] {
  if (!experiment) return [empty("No test is running. PROMPTSIEVE_CONFIG_B starts one.")];
  const { pairs, percentB, earlier } = experiment;
  const split = percentB > 0 ? `B decides for ${percentB}% of users.` : "B runs in shadow.";
  const sum = (some: typeof pairs) => some.reduce((total, pair) => total + pair.count, 0);
  const compared = sum(pairs);
  const leftOut = `Left out: ${plural(earlier, "text")} compared under earlier configurations.`;
  const notes = earlier > 0 ? [el("p", "note", leftOut)] : [];
  if (compared === 0) return [empty(`${split} Nothing was compared in this range.`), ...notes];
  const agreed = sum(pairs.filter(({ a, b }) => a === b));

  function cell(a: Decision, b: Decision): HTMLElement {
    const n = sum(pairs.filter((pair) => pair.a === a && pair.b === b));
    // Disagreements are shaded among themselves, or the agreements would drown them.
    const [tone, among] = a === b ? ["agreed", agreed] : ["disputed", compared - agreed];
    return n === 0 ? el("td", {}, "0") : withShare(el("td", tone, count(n)), n / among);
  }
  const heads = DECISIONS.map((b) => el("th", { scope: "col" }, `B ${b}s`));
  const rows = DECISIONS.map((a) =>
    el("tr", {}, el("th", { scope: "row" }, `A ${a}s`), ...DECISIONS.map((b) => cell(a, b))),
  );
  const agreement = `They agree on ${percent(agreed, compared)} of ${plural(compared, "text")}`;
  return [
    el("p", "note", `${split} ${agreement} and differ on ${count(compared - agreed)}.`),
    el(
      "table",
      "matrix",
      el("thead", {}, el("tr", {}, el("td"), ...heads)),
      el("tbody", {}, ...rows),
    ),
    ...notes,
  ];
}

export function showOverview(stats: Stats, onSignal: (id: string) => void): void {
  const { mode, storesText, retentionDays } = stats.settings;
  const text = storesText ? "Text is stored, redacted" : "Text is not stored";
  byId("settings").textContent =
    `Proxy mode: ${mode}. ${text}. Reviews are kept for ${plural(retentionDays, "day")}.`;
  notify(
    byId("no-text"),
    storesText
      ? ""
      : "Text is not being stored, so new entries cannot be read, searched by their words or exported, and an example cannot be tried on them. You can still teach a text that you type. Set PROMPTSIEVE_STORE_TEXT to true to keep a redacted copy.",
  );
  fill(byId("totals"), ...totals(stats));
  fill(byId("decisions"), decisions(stats));
  fill(byId("signals"), signals(stats, onSignal));
  fill(byId("judge"), ...judge(stats));
  fill(byId("experiment"), ...experiment(stats));
  byId("show-disagreements").hidden = !stats.experiment?.pairs.some(({ a, b }) => a !== b);
}
