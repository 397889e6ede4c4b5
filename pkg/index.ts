// The front door. The build bundles it once for each variant and host; see generated.d.ts.

import { loadModule } from "./bridge/load-module.js";
import { splitConfig } from "./bridge/split-config.js";
import { openGuard } from "./guard.js";
import { checkOptions } from "./options.js";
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
  const { settings, hooks } = splitConfig(config);
  checkOptions(options, { wasm: "string or object" });
  const wasm = await loadModule(options.wasm);
  await wasm.ready();
  return openGuard(wasm, settings, hooks);
}
