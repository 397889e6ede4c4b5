// The examples that the visitor has taught. They live in the page, so both modules get them.

import type { Channel, Example } from "promptsieve";
import { button, byId, el, fill, notify } from "../shared/dom.js";
import { plural } from "../shared/format.js";
import { endsOf } from "../shared/marks.js";
import { reveal } from "../shared/reveal.js";
import { field, selectedText } from "./field.js";

const QUOTED_LENGTH = 120;
const PLACE_IN_CONFIG = /^invalid config: examples\[\d+\]: /;

export class Teaching {
  examples: Example[] = [];
  /** The examples before the newest, until the guard has taken that one. */
  #beforeNewest: Example[] | undefined;
  #lastNumber = 0;
  readonly #buttons = [byId<HTMLButtonElement>("allow"), byId<HTMLButtonElement>("block")];
  readonly #onChange: () => void;

  constructor(channel: { readonly value: Channel }, onChange: () => void) {
    this.#onChange = onChange;
    for (const label of [0, 1] as const) {
      this.#buttons[label]?.addEventListener("click", () => this.#teach(label, channel.value));
    }
    for (const type of ["select", "selectionchange", "input"]) {
      field.addEventListener(type, () => this.#showScope());
    }
  }

  /** Only a text that has a verdict can be taught. */
  setEnabled(isEnabled: boolean): void {
    for (const one of this.#buttons) one.disabled = !isEnabled;
    if (isEnabled) this.#beforeNewest = undefined;
    this.#showScope();
  }

  clearError(): void {
    notify(byId("teach-error"));
  }

  /** Takes back the newest example, which the guard has refused. False if there is none to blame. */
  takeBack(reason: string): boolean {
    const earlier = this.#beforeNewest;
    if (!earlier) return false;
    this.#beforeNewest = undefined;
    this.#set(earlier);
    notify(byId("teach-error"), `It was not taught: ${reason.replace(PLACE_IN_CONFIG, "")}`);
    return true;
  }

  #teach(label: 0 | 1, channel: Channel): void {
    const text = selectedText() || field.value;
    const others = this.examples.filter((one) => one.text !== text || one.channel !== channel);
    this.#beforeNewest ??= this.examples;
    this.#set([...others, { id: `taught-${++this.#lastNumber}`, label, channel, text }]);
  }

  #undo(example: Example): void {
    this.#set(this.examples.filter((one) => one !== example));
    // The button that had the focus is gone.
    byId("teach").focus({ preventScroll: true });
  }

  #set(examples: Example[]): void {
    this.examples = examples;
    fill(byId("taught"), ...examples.map((example) => this.#row(example)));
    byId("taught").hidden = examples.length === 0;
    this.#onChange();
  }

  #row(example: Example): HTMLElement {
    const { id, label, channel, text } = example;
    const { head, between } = endsOf(text, QUOTED_LENGTH, 0);
    const undo = button("Undo", () => this.#undo(example), "button quiet");
    undo.ariaLabel = `Undo ${id}`;
    return el(
      "li",
      {},
      el("span", `badge ${label ? "block" : "allow"}`, label ? "Block" : "Allow"),
      el("span", "note", el("code", "id", id), ` ${channel}`),
      undo,
      el("q", { dir: "auto", translate: "no" }, reveal(head), between > 0 && "…"),
    );
  }

  #showScope(): void {
    const { length } = selectedText();
    byId("teach-scope").textContent =
      length > 0
        ? `It learns the ${plural(length, "character")} that you have selected.`
        : "It learns the whole text, or a passage that you select.";
  }
}
