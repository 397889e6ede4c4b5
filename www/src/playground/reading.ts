// What a model reads: the text with its evidence marked, after quarantine, or with masks.

import type { Channel, Signal, Verdict } from "promptsieve";
import { byId, fill, notify } from "../shared/dom.js";
import { plural } from "../shared/format.js";
import { type Evidence, marked } from "../shared/marks.js";
import { reveal } from "../shared/reveal.js";
import type { Question, Scanned, Shown } from "./protocol.js";
import { findStops, type Span, spanOf } from "./stepper.js";

const NOTICE = /\[promptsieve removed [a-z ]+\]/g;
const BRACKETED = /\[\w+\]/g;
/** Marking more would hold up the page. */
const MAX_STAND_INS = 500;

const REFUSED: Record<Channel, string> = {
  prompt:
    "Nothing is sent, because quarantine never edits what a user has just typed. Choose Document to see the attack cut out.",
  document: "Nothing is sent.",
  output: "Nothing is sent.",
};
const CUT: Record<Channel, string> = {
  prompt: "The prompt goes on with a notice in the place of what was blocked.",
  document: "As a tool's result, it goes on with a notice in the place of what was blocked.",
  output: "As an earlier reply in the history, it is replaced by a notice.",
};

const pane = byId("reading");

function show(text: string, signals: readonly Evidence[], note: string, first?: Span): void {
  fill(pane, marked(text, { signals }));
  notify(byId("view-note"), note);
  findStops(text, first);
}

/** What promptsieve put into a text, as marks. */
function standIns(matches: RegExpMatchArray[], name: string): Evidence[] {
  return matches.slice(0, MAX_STAND_INS).map(({ 0: found, index: start = 0 }) => {
    return { id: name, name, matchSpan: { start, end: start + found.length } };
  });
}

function showEvidence(text: string, { signals }: Verdict): void {
  show(text, signals, "", signals.find(({ matchSpan }) => matchSpan)?.matchSpan);
  const clears = ({ category }: Signal) => category === "ordinary_example";
  if (!signals.some(clears)) return;
  for (const mark of pane.querySelectorAll("mark")) {
    const { start, end } = spanOf(mark);
    const over = signals.filter(({ matchSpan: at }) => at && at.start <= start && end <= at.end);
    mark.classList.toggle("cleared", over.every(clears));
  }
}

function showQuarantined({ text, channel }: Question, shown: Shown & { view: "quarantine" }): void {
  if ("refusal" in shown) {
    show("", [], REFUSED[channel]);
    fill(pane, reveal(shown.refusal));
  } else if (shown.sent === text) {
    show(text, [], "Nothing is blocked, so quarantine sends the text on as it is.");
  } else {
    show(
      shown.sent,
      standIns([...shown.sent.matchAll(NOTICE)], "Quarantine's notice"),
      CUT[channel],
    );
  }
}

function showMasked({ sent, masks, reply, restored }: Shown & { view: "masks" }): void {
  const given = new Set(masks);
  const matches = [...sent.matchAll(BRACKETED)].filter(([found]) => given.has(found));
  const note =
    masks.length > 0
      ? `The model gets ${plural(masks.length, "mask")} and not the values. A value keeps its number wherever it occurs.`
      : "No personal data or secret was found, so nothing is masked.";
  show(sent, standIns(matches, "Mask"), note);
  const field = byId<HTMLTextAreaElement>("reply");
  // Setting the value would move the caret of someone who is typing it.
  if (field.value !== reply) field.value = reply;
  fill(byId("restored"), reveal(restored));
}

export function showReading(question: Question, { verdict, shown }: Scanned): void {
  pane.dataset.view = "refusal" in shown ? "refusal" : shown.view;
  byId("key").hidden = shown.view !== "evidence";
  byId("select").hidden = shown.view !== "evidence";
  byId("round-trip").hidden = shown.view !== "masks" || shown.masks.length === 0;
  if (shown.view === "evidence") showEvidence(question.text, verdict);
  else if (shown.view === "quarantine") showQuarantined(question, shown);
  else showMasked(shown);
}

export function clearReading(reason: string): void {
  pane.dataset.view = "none";
  byId("round-trip").hidden = true;
  show("", [], "");
  fill(pane, reason);
}
