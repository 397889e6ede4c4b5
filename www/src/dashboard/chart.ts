// Counts over time as stacked columns, read with the pointer or the arrow keys.

import { button, el, fill, withShare } from "../shared/dom.js";
import { count } from "../shared/format.js";
import type { Stats, Tally } from "./api.js";

export interface Series {
  key: keyof Tally;
  name: string;
  tone: string;
}

const DAY_MS = 86_400_000;
const TIME = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" } as const;
const DATE = { month: "short", day: "numeric" } as const;

export const moment = new Intl.DateTimeFormat("en", { ...DATE, ...TIME });

/** Series that the reader has switched off. They stay off when the range changes. */
const muted = new Set<keyof Tally>();

/** A round number from `most` up, whose half is whole. */
function ceiling(most: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(most, 1)));
  return ([2, 4, 6, 8].find((factor) => factor * unit >= most) ?? 10) * unit;
}

function timeAxis({ series: steps, stepMs }: Stats): HTMLElement {
  const spanMs = steps.length * stepMs;
  const format = new Intl.DateTimeFormat("en", spanMs > 2 * DAY_MS ? DATE : TIME);
  const at = (share: number) => format.format((steps[0]?.atMs ?? 0) + share * spanMs);
  return el("div", "chart-times", ...[0, 0.25, 0.5, 0.75, 1].map((s) => el("span", {}, at(s))));
}

export function chart(title: string, stats: Stats, series: Series[]): HTMLElement {
  const { series: steps, stepMs } = stats;
  const last = steps.length - 1;
  const scale = el("div", "chart-scale");
  const readout = el("p", "chart-readout");
  const plot = el("div", {
    class: "chart-plot",
    tabindex: 0,
    role: "slider",
    "aria-label": title,
    "aria-valuemin": 0,
    "aria-valuemax": last,
  });
  let selected = last;

  function select(index: number): void {
    selected = Math.max(0, Math.min(last, index));
    const step = steps[selected];
    if (!step) return;
    for (const [i, column] of [...plot.children].entries()) {
      column.classList.toggle("selected", i === selected);
    }
    const counts = series.map(({ key, name }) => `${count(step[key])} ${name.toLowerCase()}`);
    const text = `${moment.formatRange(step.atMs, step.atMs + stepMs)}: ${counts.join(", ")}`;
    readout.textContent = text;
    plot.ariaValueNow = `${selected}`;
    plot.ariaValueText = text;
  }

  function draw(): void {
    const shown = series.filter(({ key }) => !muted.has(key));
    const heightOf = (step: Tally) => shown.reduce((sum, { key }) => sum + step[key], 0);
    const top = ceiling(Math.max(...steps.map(heightOf)));
    fill(scale, ...[top, top / 2, 0].map((n) => el("span", {}, count(n))));
    const columns = steps.map((step, index) => {
      const parts = shown.map(
        ({ key, tone }) => step[key] > 0 && withShare(el("span", tone), step[key] / top),
      );
      const column = el("div", "chart-column", ...parts);
      column.addEventListener("pointerenter", () => select(index));
      return column;
    });
    fill(plot, ...columns);
    select(selected);
  }

  plot.addEventListener("keydown", (event) => {
    const moves: Record<string, number> = { ArrowLeft: -1, ArrowRight: 1, Home: -last, End: last };
    const move = moves[event.key];
    if (move === undefined) return;
    event.preventDefault();
    select(selected + move);
  });

  const legend = series.map(({ key, name, tone }) => {
    const toggle = () => {
      if (!muted.delete(key)) muted.add(key);
      entry.ariaPressed = `${!muted.has(key)}`;
      draw();
    };
    const entry = button(name, toggle, `legend ${tone}`);
    entry.ariaPressed = `${!muted.has(key)}`;
    return entry;
  });

  draw();
  const footer = el("div", "chart-footer", el("div", "row", ...legend), readout);
  return el("div", "chart", scale, plot, timeAxis(stats), footer);
}
