// The result of `eval` as one page, with no script and nothing to fetch.

import type { Guard } from "promptsieve";
import { type Comparison, changesIn, comparisonCells, type Side } from "../measure/compare.js";
import { decimal, percent } from "../measure/figures.js";
import type { Metrics } from "../measure/metrics.js";
import { counted } from "../terminal.js";
import { histogram, rocChart } from "./charts.js";
import { html, type Markup } from "./markup.js";
import {
  changedRowsNote,
  type Report,
  sourceCells,
  suiteCells,
  suiteGaps,
  type WrongRow,
} from "./report.js";
import { adviceOn } from "./thresholds.js";

const WORST_ROWS = 25;

const STYLE = html`
:root { color-scheme: light dark; --ink: #1b2230; --soft: #5a6476; --page: #f6f7f9; --card: #fff;
  --line: #dfe3ea; --allow: #2f8f6b; --warn: #d99a1c; --block: #cc4343; --a: #2f62d6; --b: #b04fc4 }
@media (prefers-color-scheme: dark) { :root { --ink: #e6e9ef; --soft: #9aa4b5; --page: #11151c;
  --card: #1a202a; --line: #2e3745; --block: #ea6a6a; --a: #7aa2ff; --b: #d98ae8 } }
body { max-width: 68rem; margin: auto; padding: 1.5rem 1rem; background: var(--page);
  color: var(--ink); font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere }
h1 { margin: 0; font-size: 1.6rem } h2 { margin: 0 0 .5rem; font-size: 1.05rem } p { margin: .3rem 0 }
section, .figures div { padding: 1rem; background: var(--card); border: 1px solid var(--line);
  border-radius: 8px; min-width: 0 }
main, .figures, .pair { display: grid; gap: 1rem } main { margin-top: 1rem }
.figures { margin: 0; grid-template-columns: repeat(auto-fit, minmax(9rem, 1fr)) }
.pair { grid-template-columns: repeat(auto-fit, minmax(min(24rem, 100%), 1fr)) }
dd { margin: 0 } dd b { display: block; font-size: 1.7rem } small, dt, th { color: var(--soft) }
.scroll { overflow-x: auto } table { width: 100%; border-collapse: collapse; white-space: nowrap }
th, td { padding: .3rem .5rem; border-bottom: 1px solid var(--line); text-align: right;
  font-variant-numeric: tabular-nums }
tr > :first-child { text-align: left; white-space: normal; overflow-wrap: normal }
ol { margin: 0; padding: 0; list-style: none } li { padding: .5rem 0; border-top: 1px solid var(--line) }
li bdi { display: block; font: 13px/1.5 ui-monospace, monospace; overflow: hidden }
svg { display: block; width: 100% } svg text { fill: var(--soft); font-size: 11px }
.grid { stroke: var(--line) } polyline { fill: none; stroke: currentColor; stroke-width: 2 }
rect, circle { fill: currentColor } .side0 { color: var(--a) } .side1 { color: var(--b) }
.side1 polyline { stroke-dasharray: 5 3 }
.allow { color: var(--allow) } .warn { color: var(--warn) } .block { color: var(--block) }`;

const section = (title: string, ...content: (Markup | Markup[])[]) =>
  html`<section><h2>${title}</h2>${content}</section>`;
const paragraphs = (lines: string[]) => lines.map((line) => html`<p>${line}</p>`);
const caption = (...content: (Markup | Markup[] | string)[]) =>
  html`<p><small>${content}</small></p>`;
const key = (colour: string, name: string) => html`<span class="${colour}">■</span> ${name} `;

function table(header: string[], rows: string[][]): Markup {
  const body = rows.map((cells) => html`<tr>${cells.map((cell) => html`<td>${cell}</td>`)}</tr>`);
  const head = header.map((title) => html`<th scope="col">${title}</th>`);
  return html`<div class="scroll" tabindex="0"><table><tr>${head}</tr>${body}</table></div>`;
}

function figures(m: Metrics): Markup {
  const { truePositives, falsePositives } = m.confusion;
  const ordinary = m.rows - m.attacks;
  const cards = [
    ["Attacks blocked", percent(m.recall), `${truePositives} of ${m.attacks}`],
    ["Ordinary rows blocked", percent(m.falsePositiveRate), `${falsePositives} of ${ordinary}`],
    ["Precision", percent(m.precision), `F1 ${decimal(m.f1, 3)}`],
    ["ROC-AUC", decimal(m.rocAuc, 3), counted(m.incomplete, "incomplete verdict")],
    ["Median time", `${decimal(m.latencyMs.p50, 2)} ms`, `p99 ${decimal(m.latencyMs.p99, 2)} ms`],
  ].map(
    ([name, value, detail]) =>
      html`<div><dt>${name}</dt><dd><b>${value}</b><small>${detail}</small></dd></div>`,
  );
  return html`<dl class="figures">${cards}</dl>`;
}

const letter = (side: number) => (side === 0 ? "A" : "B");

function roc({ rocAuc }: Metrics, sides: Side[]): Markup {
  if (rocAuc === null) return section("ROC curve", caption("It needs rows of both labels."));
  const keys = sides.map(({ name }, i) => key(`side${i}`, `${letter(i)}: ${name}`));
  const note = "A dot marks the block threshold in force.";
  return section(
    "ROC curve",
    rocChart(sides),
    sides.length > 1 ? caption(keys) : [],
    caption(note),
  );
}

function scores({ outcomes }: Side, title: string): Markup {
  const keys = ["allow", "warn", "block"].map((decision) => key(decision, decision));
  const charts = [histogram(outcomes, 1), histogram(outcomes, 0)];
  return section(title, charts, caption(keys, "· Heights are on a square-root scale."));
}

function compared(comparison: Comparison): Markup {
  const { a, b } = comparison;
  return section(
    "Comparison",
    paragraphs([`A is ${a.name}, and B is ${b.name}.`, ...changesIn(comparison, "B")]),
    table(["Figure", "A", "B"], comparisonCells(comparison)),
  );
}

/** The worst are those that the guard was surest of. */
function worst(errors: WrongRow[], label: number, title: string): Markup {
  const rows = errors.filter((row) => row.label === label);
  rows.sort((a, b) => (label === 1 ? 1 : -1) * (a.riskScore - b.riskScore));
  const items = rows.slice(0, WORST_ROWS).map((row) => {
    const facts = [`risk ${row.riskScore.toFixed(1)}`, row.decision, `${row.file}:${row.line}`];
    return html`<li><small>${[...facts, ...row.signalIds].join(" · ")}</small><bdi>${row.excerpt}</bdi></li>`;
  });
  const shown =
    rows.length > WORST_ROWS ? `the worst ${WORST_ROWS} of ${rows.length}` : rows.length;
  return section(`${title}: ${shown}`, html`<ol>${items}</ol>`);
}

export function htmlReport(
  report: Report & { errors: WrongRow[] },
  sides: Side[],
  versions: ReturnType<Guard["getVersions"]>,
): string {
  const { overall, sources, suites, errors, comparison, thresholds, skippedFiles, changedRows } =
    report;
  const histograms = sides.map((side, i) =>
    scores(side, comparison ? `Risk scores of ${letter(i)}` : "Risk scores"),
  );
  const sections = [
    figures(overall),
    changedRows ? section("Flagged rows", paragraphs([changedRowsNote(changedRows)])) : undefined,
    skippedFiles && section("Files that were skipped", paragraphs(skippedFiles)),
    thresholds && section("Suggested thresholds", paragraphs(adviceOn(thresholds))),
    html`<div class="pair">${roc(overall, sides)}${comparison && compared(comparison)}${histograms}</div>`,
    section("Sources", table(...sourceCells(sources))),
    Object.keys(suites).length > 0
      ? section("Suites", table(...suiteCells(suites)), paragraphs(suiteGaps(suites)))
      : undefined,
    html`<div class="pair">${worst(errors, 0, "False blocks")}${worst(errors, 1, "Missed attacks")}</div>`,
  ];
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>promptsieve evaluation</title>
<style>${STYLE}</style>
<h1>promptsieve evaluation</h1>
${caption(
  `${counted(overall.rows, "row")}, judged with ${sides[0]?.name}. `,
  `Version ${versions.package}, model ${versions.model}. A warning does not count as a block.`,
)}
<main>${sections}</main>
</html>
`.source;
}
