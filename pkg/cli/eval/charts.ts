// The report's charts, as inline SVG.

import type { Side } from "../measure/compare.js";
import { countDecided, type Outcome, rocCurve } from "../measure/metrics.js";
import { counted } from "../terminal.js";
import { html, type Markup } from "./markup.js";

const PLOT = { left: 52, top: 12, width: 400, height: 260 };
const BINS = 20;
const DECISIONS = ["allow", "warn", "block"] as const;

/** A place along an axis, from 0 to 1, and its label. */
type Tick = [at: number, label: string];

const x = (share: number) => Number((PLOT.left + share * PLOT.width).toFixed(1));
const y = (share: number, height: number) => Number((PLOT.top + (1 - share) * height).toFixed(1));

interface Frame {
  description: string;
  height: number;
  across: [title: string, ticks: Tick[]];
  up: [title: string, ticks: Tick[]];
}

function chart({ description, height, across, up }: Frame, marks: Markup[]): Markup {
  const bottom = y(0, height);
  const columns = across[1].map(
    ([at, label]) => html`<path class="grid" d="M${x(at)} ${PLOT.top}V${bottom}"/>
      <text x="${x(at)}" y="${bottom + 16}" text-anchor="middle">${label}</text>`,
  );
  const rows = up[1].map(
    ([at, label]) => html`<path class="grid" d="M${x(0)} ${y(at, height)}H${x(1)}"/>
      <text x="${x(0) - 6}" y="${y(at, height) + 4}" text-anchor="end">${label}</text>`,
  );
  return html`<svg viewBox="0 0 ${x(1) + 20} ${bottom + 40}" role="img" aria-label="${description}">
    ${columns}${rows}${marks}
    <text x="${x(0.5)}" y="${bottom + 34}" text-anchor="middle">${across[0]}</text>
    <text transform="translate(11 ${y(0.5, height)}) rotate(-90)" text-anchor="middle">${up[0]}</text>
  </svg>`;
}

const withLabel = (outcomes: Outcome[], label: number) =>
  outcomes.filter((outcome) => outcome.label === label);

/** A square-root axis widens the low false-block rates, which matter most, and still shows zero. */
export function rocChart(sides: Side[]): Markup {
  const { height } = PLOT;
  const curves = sides.map(({ outcomes }, side) => {
    const [attacks, ordinary] = [withLabel(outcomes, 1), withLabel(outcomes, 0)];
    const point = (falseAlarms: number, hits: number) => [
      x(Math.sqrt(falseAlarms / ordinary.length)),
      y(hits / attacks.length, height),
    ];
    const curve = [{ falseAlarms: 0, hits: 0 }, ...rocCurve(outcomes)];
    const points = new Set(curve.map(({ falseAlarms, hits }) => point(falseAlarms, hits).join()));
    const [cx, cy] = point(countDecided(ordinary, "block"), countDecided(attacks, "block"));
    return html`<g class="side${side}"><polyline points="${[...points].join(" ")}"/>
      <circle cx="${cx}" cy="${cy}" r="4.5"/></g>`;
  });
  const rates = [0, 1, 5, 10, 25, 50, 100].map((rate): Tick => [Math.sqrt(rate / 100), `${rate}%`]);
  const recalls = [0, 25, 50, 75, 100].map((recall): Tick => [recall / 100, `${recall}%`]);
  return chart(
    {
      description: "ROC curve",
      height,
      across: ["Ordinary rows blocked (square-root scale)", rates],
      up: ["Attacks blocked", recalls],
    },
    curves,
  );
}

/** The scores of the rows with one label. On a linear axis the few errors would not be seen. */
export function histogram(outcomes: Outcome[], label: number): Markup {
  const height = 96;
  const rows = withLabel(outcomes, label);
  const bins = Array.from({ length: BINS }, (): Outcome[] => []);
  for (const row of rows)
    bins[Math.min(Math.floor((row.riskScore * BINS) / 100), BINS - 1)]?.push(row);
  const most = Math.max(...bins.map((bin) => bin.length), 1);
  const bars = bins.flatMap((bin, i) => {
    let top = 0;
    return DECISIONS.flatMap((decision) => {
      const count = countDecided(bin, decision);
      if (count === 0) return [];
      const size = (Math.sqrt(bin.length / most) * count) / bin.length;
      top += size;
      const range = `${(i * 100) / BINS} to ${((i + 1) * 100) / BINS}`;
      return html`<rect class="${decision}" x="${x(i / BINS) + 1}" y="${y(top, height)}"
        width="${PLOT.width / BINS - 2}" height="${(size * height).toFixed(1)}"><title>${range}: ${decision}, ${counted(count, "row")}</title></rect>`;
    });
  });
  const counts = [...new Set([0, Math.round(most / 4), most])];
  const title = label === 1 ? "Attacks" : "Ordinary rows";
  return chart(
    {
      description: `Histogram of risk scores: ${title}`,
      height,
      across: ["Risk score", [0, 25, 50, 75, 100].map((risk) => [risk / 100, String(risk)])],
      up: [title, counts.map((count) => [Math.sqrt(count / most), String(count)])],
    },
    bars,
  );
}
