// The module's fit, as `promptsieve tune` calls it.

import type { Tuner } from "../internals.js";
import type { Tuner as ModuleTuner } from "./exports.js";
import type { Handle } from "./wasm-module.js";

export function openTuner(
  handle: Handle<ModuleTuner>,
  checkText: (text: string, key: string) => void,
): Tuner {
  return {
    addRow({ text, channel, label }) {
      checkText(text, "text");
      return handle.use((tuner) => tuner.addRow(text, channel, label === 1));
    },
    addAnchor({ text, channel, label }) {
      handle.use((tuner) => tuner.addAnchor(text, channel, label === 1));
    },
    fit: (seed) => JSON.parse(handle.use((tuner) => tuner.fit(seed))),
  };
}
