// The front door. The build bundles it once for each variant and host; see generated.d.ts.

import { invalid, PromptsieveError } from "./errors.js";
import { openGuard } from "./guard.js";
import { splitConfig } from "./hooks.js";
import { isPlainObject } from "./json.js";
import { loadRuntime } from "./load.js";
import type { Guard, GuardConfig, LoadOptions } from "./types.js";

export { type ErrorCode, PromptsieveError } from "./errors.js";
export type * from "./types.js";

/**
 * Makes a guard. The first call loads the WebAssembly module, which later guards share.
 *
 * @example
 * const guard = await createGuard({ preset: "balanced" });
 * const verdict = await guard.detect(email, { channel: "document" });
 * if (verdict.blocked) console.log(verdict.explanation);
 */
export async function createGuard(
  config: GuardConfig = {},
  options: LoadOptions = {},
): Promise<Guard> {
  const { json, hooks } = splitConfig(config);
  if (!isPlainObject(options)) throw invalid("invalid_config", "options", "an object", options);
  const { wasm, ...rest }: LoadOptions = options;
  const [unknown] = Object.keys(rest);
  if (unknown !== undefined) {
    throw new PromptsieveError("invalid_config", `options.${unknown} is not an option; wasm is`);
  }
  const runtime = await loadRuntime(wasm);
  await runtime.ready();
  return openGuard(runtime, json, hooks);
}
