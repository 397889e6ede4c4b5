// Steps from one mark in the reading pane to the next, and keeps the current one in sight.

import { byId } from "../shared/dom.js";
import { count } from "../shared/format.js";

export interface Span {
  start: number;
  end: number;
}

/** Marks that touch, which a reader takes for one. */
interface Stop extends Span {
  marks: HTMLElement[];
}

const pane = byId("reading");
let text = "";
let stops: Stop[] = [];
let current = 0;

export const spanOf = ({ dataset }: HTMLElement): Span => ({
  start: Number(dataset.start),
  end: Number(dataset.end),
});

function joined(marks: HTMLElement[]): Stop[] {
  const runs: Stop[] = [];
  for (const mark of marks) {
    const { start, end } = spanOf(mark);
    const last = runs.at(-1);
    if (last?.end !== start) runs.push({ start, end, marks: [mark] });
    else Object.assign(last, { end }).marks.push(mark);
  }
  return runs;
}

/** A model's mark can be longer than the pane, so the exact words within it take its place. */
function stopsIn(marks: HTMLElement[]): Stop[] {
  return joined(marks).flatMap((run) => {
    const exact = run.marks.filter((mark) => !mark.matches(".broad"));
    return exact.length > 0 ? joined(exact) : run;
  });
}

function lineAt(offset: number): number {
  let line = 1;
  for (let at = text.indexOf("\n"); at >= 0 && at < offset; at = text.indexOf("\n", at + 1)) line++;
  return line;
}

function goTo(index: number): void {
  for (const mark of pane.querySelectorAll(".current")) mark.classList.remove("current");
  current = (index + stops.length) % stops.length;
  const stop = stops[current];
  byId("stepper").hidden = !stop;
  if (!stop) return;
  for (const mark of stop.marks) mark.classList.add("current");
  const names = new Set(stop.marks.flatMap(({ title }) => title.split("\n")));
  byId("position").textContent = `${count(current + 1)} of ${count(stops.length)}`;
  byId("place").textContent = `Line ${count(lineAt(stop.start))}: ${[...names].join(", ")}`;
  // This scrolls the pane alone, since the page must keep still while someone types.
  pane.scrollTop = (stop.marks[0]?.offsetTop ?? 0) - pane.clientHeight / 4;
}

/** Goes to the first mark within the span, or without one to the first of all. */
export function stepTo(span?: Span): void {
  const index = span ? stops.findIndex(({ end }) => end > span.start) : 0;
  goTo(index < 0 ? stops.length - 1 : index);
}

/** Takes up the marks that are now in the pane, which shows this text. */
export function findStops(shownText: string, first?: Span): void {
  text = shownText;
  stops = stopsIn([...pane.querySelectorAll("mark")]);
  stepTo(first);
}

export const currentSpan = (): Span | undefined => stops[current];

/** Scrolls the page as little as shows the pane. */
export function bringPaneIntoView(): void {
  byId("pane").scrollIntoView({ block: "nearest" });
}

byId("previous").addEventListener("click", () => goTo(current - 1));
byId("next").addEventListener("click", () => goTo(current + 1));
