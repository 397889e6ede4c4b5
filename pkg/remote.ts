// For a guard in another thread, which can be sent data but no functions.

import { splitConfig } from "./bridge/split-config.js";
import { PromptsieveError } from "./errors.js";
import type { GuardConfig } from "./types.js";

/** A copy to send. Cloning alone would drop a detector's method without a word. */
export function portable(config: GuardConfig): GuardConfig {
  const { detectors, fetches, onAlert } = splitConfig(config).hooks;
  const culprit =
    (detectors?.size && "a detector of your own") ||
    (fetches?.some(Boolean) && "llmJudge.fetch") ||
    (onAlert && "onAlert");
  if (!culprit) return structuredClone(config);
  const message = `${culprit} is a function, which cannot be sent to another thread`;
  throw new PromptsieveError("unsupported", message);
}
