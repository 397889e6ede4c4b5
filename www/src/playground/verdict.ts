// A verdict on the page, or the reason why there is none.

import type { LayerResult, Signal, Verdict } from "promptsieve";
import { button, byId, el, fill, meter } from "../shared/dom.js";
import { DECIDED } from "../shared/format.js";
import { reveal } from "../shared/reveal.js";
import { type Preset, showGauge } from "./gauge.js";
import type { Variant } from "./protocol.js";

const LAYERS: Record<string, string> = {
  heuristic: "Rules",
  statistical: "Statistics",
  linear: "Linear model",
  ml: "Transformer",
};
const NAMES: Record<string, string> = {
  ...LAYERS,
  examples: "Taught",
  pii: "Personal data",
  secrets: "Secrets",
  links: "Links",
  toxicity: "Toxicity",
};

const duration = (ms: number) => (ms < 0.1 ? "<0.1 ms" : `${ms.toFixed(ms < 10 ? 1 : 0)} ms`);

function layerRow(key: string, result: LayerResult | undefined, absence: string): HTMLElement {
  const name = el("th", { scope: "row" }, NAMES[key] ?? key);
  if (!result || result.error) {
    return el("tr", {}, name, el("td", { class: "note", colspan: 3 }, result?.error ?? absence));
  }
  return el(
    "tr",
    {},
    name,
    el("td", {}, meter(result.score, result.triggered ? "block" : "")),
    el("td", "number", result.score.toFixed(2)),
    el("td", "number note", duration(result.latencyMs)),
  );
}

/** The kinds of toxicity, each with its own score. */
function categoryRows(toxicity: LayerResult | undefined): HTMLElement[] {
  const scores = (toxicity?.evidence?.categories ?? {}) as Record<string, number>;
  return Object.entries(scores).map(([name, score]) =>
    el(
      "tr",
      "category note",
      el("th", { scope: "row" }, name),
      el("td", {}, meter(score)),
      el("td", "number", score.toFixed(2)),
      el("td"),
    ),
  );
}

function showLayers(results: Verdict["layerResults"], absence: (key: string) => string): void {
  const keys = Object.keys({ ...LAYERS, ...results });
  const rows = keys.flatMap((key) => [
    layerRow(key, results[key], absence(key)),
    ...(key === "toxicity" ? categoryRows(results[key]) : []),
  ]);
  fill(byId("layers"), ...rows);
}

type OnChoose = (signal: Signal) => void;

function signalRow(signal: Signal, onChoose: OnChoose): HTMLElement {
  const { id, name, weight, matchSpan, via } = signal;
  const disguise = via?.join(", ").replaceAll("_", " ");
  return el(
    "li",
    {},
    el("code", "id", id),
    el(
      "span",
      {},
      matchSpan ? button(name, () => onChoose(signal), "link") : name,
      " ",
      disguise && el("span", "via", disguise),
    ),
    el("span", "number note", `${Math.round(weight)}`),
  );
}

function showSignals(signals: Signal[], onChoose: OnChoose): void {
  const firsts = signals.filter(({ id }, i) => signals.findIndex((other) => other.id === id) === i);
  fill(byId("signals"), ...firsts.map((signal) => signalRow(signal, onChoose)));
  byId("evidence").hidden = firsts.length === 0;
}

function showOutcome(tone: string, decision: string, detail: string, explanation: string): void {
  byId("outcome").className = `outcome ${tone}`;
  byId("decision").textContent = decision;
  Object.assign(byId("glance"), { className: `badge end ${tone}`, textContent: decision });
  byId("detail").textContent = detail;
  fill(byId("explanation"), reveal(explanation));
  setWaiting(false);
}

/** Dims a verdict that no longer belongs to the text. */
export function setWaiting(waiting: boolean): void {
  for (const id of ["verdict", "passed-on"]) byId(id).ariaBusy = `${waiting}`;
}

export function showVerdict(
  verdict: Verdict,
  variant: Variant,
  preset: Preset,
  onChoose: OnChoose,
) {
  const { decision, severity, complete, latencyMs, explanation } = verdict;
  const detail = `${severity}${complete ? "" : " · incomplete"} · ${duration(latencyMs)}`;
  showOutcome(decision, DECIDED[decision], detail, explanation);
  showGauge(preset, verdict.riskScore);
  showLayers(verdict.layerResults, (key) =>
    key === "ml" && variant === "lite" ? "only in the full module" : "not needed for this text",
  );
  showSignals(verdict.signals, onChoose);
}

export function showNoVerdict(reason: string, preset: Preset): void {
  showOutcome("", "Not scanned", "", reason);
  showGauge(preset);
  showLayers({}, () => "–");
  showSignals([], () => {});
}
