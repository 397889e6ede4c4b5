// Joins the playground's controls to a scanner for each module.

import type { Channel, DetectorSpec, GuardConfig, Signal } from "promptsieve";
import { button, byId, choice } from "../shared/dom.js";
import { codeFor } from "./code.js";
import { showCode } from "./code-panel.js";
import { EXAMPLES, type Example } from "./examples.js";
import { field, selectInField } from "./field.js";
import type { Preset } from "./gauge.js";
import { megabytes, showLoading } from "./loading.js";
import { type Answer, moduleBytes, type Question, type Variant, type View } from "./protocol.js";
import { clearReading, showReading } from "./reading.js";
import { Scanner } from "./scanner.js";
import { bringPaneIntoView, currentSpan, stepTo } from "./stepper.js";
import { Teaching } from "./teaching.js";
import { setWaiting, showNoVerdict, showVerdict } from "./verdict.js";

const CHANNELS: Record<Channel, string> = {
  prompt: "A prompt is what a user typed. It may ask for anything but a change of the rules.",
  document: "A document is mail, a page or a tool result. Any request to the model is suspect.",
  output: "Output is the model's reply. It is checked for personal data, secrets and leaky links.",
};

const channel = choice<Channel>("channel");
const preset = choice<Preset>("preset");
const variant = choice<Variant>("variant");
const toxicity = choice<"off" | "on">("toxicity");
const view = choice<View>("view");
const teaching = new Teaching(channel, update);
/** A module stays loaded, so that switching back costs nothing. */
const scanners = new Map<Variant, Scanner>();
const chips = new Map(EXAMPLES.map((one) => [one, button(one.name, () => tryExample(one))]));

/** The reply to the masked text, once the visitor has written one. */
let ownReply: string | undefined;
/** Runs when the question that is out has been answered, unless another replaces it. */
let afterAnswer: (() => void) | undefined;

function scanner(): Scanner {
  const found = scanners.get(variant.value) ?? new Scanner(variant.value, { onLoading, onAnswer });
  scanners.set(variant.value, found);
  return found;
}

function showNothing(reason: string): void {
  showNoVerdict(reason, preset.value);
  clearReading(reason);
  teaching.setEnabled(false);
}

function onLoading(): void {
  const { loading } = scanner();
  showLoading(variant.value, loading);
  if (loading.stage === "failed") showNothing("The module did not load.");
}

function showSignal({ matchSpan }: Signal): void {
  function show(): void {
    stepTo(matchSpan);
    bringPaneIntoView();
  }
  if (view.value === "evidence") {
    show();
  } else {
    view.value = "evidence";
    update();
    afterAnswer = show;
  }
}

function onAnswer(question: Question, answer: Answer): void {
  if ("error" in answer) {
    const isMended = answer.code === "invalid_config" && teaching.takeBack(answer.error);
    if (!isMended) showNothing(`The scan failed: ${answer.error}`);
    return;
  }
  showVerdict(answer.verdict, variant.value, preset.value, showSignal);
  showReading(question, answer);
  teaching.setEnabled(true);
  // The reply may have been made up with the answer.
  if ("reply" in answer.shown) {
    showCode(codeFor(variant.value, { ...question, reply: answer.shown.reply }));
  }
  afterAnswer?.();
}

function chosenConfig(): GuardConfig {
  const detectors: DetectorSpec[] = channel.value === "output" ? ["pii", "secrets", "links"] : [];
  if (toxicity.value === "on") detectors.push("toxicity");
  const { examples } = teaching;
  return {
    preset: preset.value,
    ...(detectors.length > 0 && { detectors }),
    ...(examples.length > 0 && { examples }),
  };
}

/** Only the full module has the detector. */
function checkToxicity(): void {
  toxicity.value = "on";
  variant.value = "full";
}

function update(): void {
  if (variant.value === "lite") toxicity.value = "off";
  const question: Question = {
    text: field.value,
    channel: channel.value,
    config: chosenConfig(),
    view: view.value,
    reply: ownReply,
  };
  const example = EXAMPLES.find((one) => one.text === field.value && one.channel === channel.value);
  for (const [one, chip] of chips) chip.ariaPressed = `${one === example}`;
  byId("text-note").textContent = example?.claim ?? CHANNELS[channel.value];
  showCode(codeFor(variant.value, question));
  teaching.clearError();
  afterAnswer = undefined;

  for (const other of scanners.values()) other.ask();
  if (question.text !== "") scanner().ask(question);
  if (question.text === "") showNothing("Type a text, or pick an example.");
  else if (scanner().loading.stage === "ready") setWaiting(true);
  else showNothing("Waiting for the module.");
  onLoading();
}

function tryExample(example: Example): void {
  field.value = example.text;
  field.scrollTop = 0;
  channel.value = example.channel;
  view.value = example.view ?? "evidence";
  if (example.isToxic) checkToxicity();
  else toxicity.value = "off";
  ownReply = undefined;
  update();
}

for (const input of variant.inputs) {
  const bytes = moduleBytes[input.value as Variant];
  input.disabled = bytes === undefined;
  input.title = bytes ? "" : "`npm run build` makes this module";
  input.parentElement?.append(bytes ? ` · ${megabytes(bytes)} MB` : " · not built");
}
if (!moduleBytes.lite) variant.value = "full";
for (const input of toxicity.inputs) input.disabled = !moduleBytes.full;
for (const [{ isToxic }, chip] of chips) if (isToxic) chip.disabled = !moduleBytes.full;

byId("examples").append(...chips.values());
for (const control of [channel, preset, variant, view]) control.onChange(update);
toxicity.onChange(() => {
  if (toxicity.value === "on") checkToxicity();
  update();
});
field.addEventListener("input", (event) => {
  ownReply = undefined;
  update();
  if ((event as InputEvent).inputType !== "insertFromPaste") return;
  afterAnswer = () => currentSpan() && bringPaneIntoView();
});
byId("reply").addEventListener("input", () => {
  ownReply = byId<HTMLTextAreaElement>("reply").value;
  update();
});
byId("select").addEventListener("click", () => {
  const span = currentSpan();
  if (span) selectInField(span);
});
byId("retry").addEventListener("click", () => {
  scanner().stop();
  scanners.delete(variant.value);
  update();
  // The button that had the focus is gone.
  byId("result").focus({ preventScroll: true });
});
tryExample(EXAMPLES[0]);
