// Joins the playground's controls to a scanner for each module.

import type { Channel } from "promptsieve";
import { button, byId, choice, fill, notify } from "../shared/dom.js";
import { codeFor, coloured } from "./code.js";
import { EXAMPLES, type Example } from "./examples.js";
import type { Preset } from "./gauge.js";
import { type Answer, moduleBytes, type Question, type Variant } from "./protocol.js";
import { Scanner } from "./scanner.js";
import { setWaiting, showNoVerdict, showVerdict } from "./verdict.js";

const CHANNELS: Record<Channel, string> = {
  prompt: "A prompt is what a user typed. It may ask for anything but a change of the rules.",
  document: "A document is mail, a page or a tool result. Any request to the model is suspect.",
  output: "Output is the model's reply. It is checked for leaks, personal data and secrets.",
};

const field = byId<HTMLTextAreaElement>("text");
const channel = choice<Channel>("channel");
const preset = choice<Preset>("preset");
const variant = choice<Variant>("variant");
/** A module stays loaded, so that switching back costs nothing. */
const scanners = new Map<Variant, Scanner>();
const examples = new Map(EXAMPLES.map((one) => [one, button(one.name, () => tryExample(one))]));

const megabytes = (bytes: number) => (bytes / 1e6).toFixed(1);

function scanner(): Scanner {
  const found = scanners.get(variant.value) ?? new Scanner(variant.value, { onLoading, onAnswer });
  scanners.set(variant.value, found);
  return found;
}

function onLoading(): void {
  const { loading } = scanner();
  const failed = loading.stage === "failed";
  const module = `the ${variant.value} module`;
  byId("loading").hidden = failed || loading.stage === "ready";
  byId("retry").hidden = !failed;
  notify(byId("load-error"), failed ? `Could not load ${module}: ${loading.reason}` : "");
  if (loading.stage === "ready") return;

  const total = moduleBytes[variant.value] ?? 0;
  const bytes = loading.stage === "downloading" ? loading.bytes : total;
  Object.assign(byId("progress"), { max: total, value: bytes });
  byId("progress-text").textContent =
    loading.stage === "downloading"
      ? `Loading ${module}: ${megabytes(bytes)} of ${megabytes(total)} MB`
      : `Starting ${module}`;
  if (failed) showNoVerdict("The module did not load.", preset.value);
}

function onAnswer({ text }: Question, answer: Answer): void {
  if ("error" in answer) showNoVerdict(`The scan failed: ${answer.error}`, preset.value);
  else showVerdict(text, answer.verdict, variant.value, preset.value);
}

function update(): void {
  const question: Question = {
    text: field.value,
    channel: channel.value,
    config: {
      preset: preset.value,
      ...(channel.value === "output" && { detectors: ["pii", "secrets"] }),
    },
  };
  for (const [{ text }, chip] of examples) chip.ariaPressed = `${text === question.text}`;
  fill(byId("code"), ...coloured(codeFor(variant.value, question)));
  notify(byId("copied"));
  byId("channel-note").textContent = CHANNELS[channel.value];

  for (const other of scanners.values()) other.ask();
  if (question.text !== "") scanner().ask(question);
  if (question.text === "") showNoVerdict("Type a text, or pick an example.", preset.value);
  else if (scanner().loading.stage === "ready") setWaiting(true);
  else showNoVerdict("Waiting for the module.", preset.value);
  onLoading();
}

function tryExample(example: Example): void {
  field.value = example.text;
  channel.value = example.channel;
  update();
}

async function copyCode(): Promise<void> {
  const code = byId("code");
  try {
    await navigator.clipboard.writeText(code.textContent);
    notify(byId("copied"), "Copied");
  } catch {
    getSelection()?.selectAllChildren(code);
    notify(byId("copied"), "Selected: copy it with your keyboard or menu");
  }
}

for (const input of variant.inputs) {
  const bytes = moduleBytes[input.value as Variant];
  input.disabled = bytes === undefined;
  input.title = bytes ? "" : "`npm run build` makes this module";
  input.parentElement?.append(bytes ? ` · ${megabytes(bytes)} MB` : " · not built");
}
if (!moduleBytes.lite) variant.value = "full";

fill(byId("examples"), ...examples.values());
field.addEventListener("input", update);
for (const control of [channel, preset, variant]) control.onChange(update);
byId("copy").addEventListener("click", copyCode);
byId("retry").addEventListener("click", () => {
  scanners.delete(variant.value);
  update();
  field.focus();
});
tryExample(EXAMPLES[0]);
