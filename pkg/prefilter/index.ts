// Checks a form field as the user types. It is a courtesy to honest users: anyone can send a
// request without it, so the server must check again.

import { CHANNELS } from "../constants.js";
import { invalid, PromptsieveError } from "../errors.js";
import { checkOptions } from "../options.js";
import { portable } from "../remote.js";
import type { Channel, GuardConfig, Verdict } from "../types.js";
import { Scanner } from "./scanner.js";

/** What is known about the field's present text. Only `checked` has a verdict. */
export type FieldState = { text: string } & (
  | { status: "empty" | "checking"; verdict?: undefined; error?: undefined }
  | { status: "checked"; verdict: Verdict; error?: undefined }
  | { status: "failed"; verdict?: undefined; error: PromptsieveError }
);

export interface PrefilterOptions {
  /** The guard's settings, without functions. */
  config?: GuardConfig | undefined;
  /** `"prompt"` by default. */
  channel?: Channel | undefined;
  /** How long typing must pause before a check: 250 by default. */
  debounceMs?: number | undefined;
  /** The address of the `.wasm` file, if you serve it from elsewhere. */
  wasm?: string | URL | undefined;
}

export interface Prefilter {
  /** Checks the field now, as before a submit. It never rejects, and never gives `checking`. */
  check(): Promise<FieldState>;
  /** Stops listening and ends the Web Worker. Calling it again does nothing. */
  dispose(): void;
}

function checkArguments(field: HTMLElement, onState: unknown, options: PrefilterOptions): void {
  if (typeof field?.addEventListener !== "function") {
    throw invalid("invalid_config", "field", "an element", field);
  }
  if (typeof onState !== "function") {
    throw invalid("invalid_config", "onState", "a function", onState);
  }
  checkOptions(options, {
    config: "object",
    channel: CHANNELS,
    debounceMs: {
      is: "from 0 to 60000",
      fits: (ms) => typeof ms === "number" && ms >= 0 && ms <= 60_000,
    },
    wasm: { is: "a URL", fits: (value) => typeof value === "string" || value instanceof URL },
  });
}

/**
 * Watches an input, a textarea or an editable element, and checks its text in a Web Worker.
 *
 * @example
 * watchField(textarea, ({ verdict }) => (hint.textContent = verdict?.blocked ? verdict.explanation : ""));
 */
export function watchField(
  field: HTMLElement,
  onState: (state: FieldState) => void,
  options: PrefilterOptions = {},
): Prefilter {
  checkArguments(field, onState, options);
  const { config = {}, channel, debounceMs = 250 } = options;
  // The worker would resolve a relative address against its own.
  const wasm = options.wasm && new URL(options.wasm, field.baseURI).href;
  const scanner = new Scanner({ config: portable(config), channel, wasm });
  const disposed = new PromptsieveError("disposed", "this prefilter has been disposed");
  const listening = new AbortController();
  const { signal } = listening;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let shown: FieldState | undefined;
  /** The last in the line of checks. */
  let queue: Promise<unknown> = Promise.resolve();

  // biome-ignore lint/performance/useDomNodeTextContent: textContent joins lines without a space
  const textNow = () => ("value" in field ? String(field.value) : field.innerText);

  function show(state: FieldState): FieldState {
    if (signal.aborted || (state.status === shown?.status && state.text === shown.text))
      return state;
    shown = state;
    try {
      onState(state);
    } catch (error) {
      reportError(error);
    }
    return state;
  }

  /** A verdict on earlier text must not stay on show. */
  function showPending(): void {
    const text = textNow();
    if (text !== shown?.text) show({ status: text ? "checking" : "empty", text });
  }

  async function judge(text: string): Promise<FieldState> {
    if (signal.aborted) return { status: "failed", text, error: disposed };
    if (shown?.status === "checked" && shown.text === text) return shown;
    try {
      // An empty field still loads the module, so that it is ready for the first words.
      if (!text) return await scanner.start().then(() => ({ status: "empty", text }));
      return { status: "checked", text, verdict: await scanner.scan(text) };
    } catch (error) {
      return { status: "failed", text, error: error as PromptsieveError };
    }
  }

  /** An answer on text that has changed is dropped. `insist` then asks again without a pause. */
  async function settle(insist: boolean): Promise<FieldState> {
    for (;;) {
      showPending();
      const state = await judge(textNow());
      if (state.text === textNow()) return show(state);
      if (insist) continue;
      // A script may have changed it, and that fires no event.
      onInput();
      return state;
    }
  }

  function enqueue(insist: boolean): Promise<FieldState> {
    clearTimeout(timer);
    showPending();
    const settled = queue.then(() => settle(insist));
    queue = settled;
    return settled;
  }

  function onInput(): void {
    clearTimeout(timer);
    showPending();
    if (!signal.aborted) timer = setTimeout(() => enqueue(false), debounceMs);
  }

  field.addEventListener("input", onInput, { signal });
  // A form's fields change after its reset event.
  field.closest("form")?.addEventListener("reset", () => setTimeout(onInput), { signal });
  // Not at once, so that `onState` can use what this function returns.
  timer = setTimeout(() => enqueue(false));

  return {
    check: () => enqueue(true),
    dispose() {
      listening.abort();
      clearTimeout(timer);
      scanner.stop(disposed);
    },
  };
}
