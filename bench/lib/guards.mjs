import * as full from "promptsieve";
import * as lite from "promptsieve/lite";

/** @typedef {import("promptsieve").GuardConfig} GuardConfig */
/** @typedef {"full" | "lite"} Variant */

/**
 * A warm guard from the built package with its cache off, as a function of a row.
 * @param {Variant} variant
 * @param {GuardConfig} [config]
 */
export async function scanner(variant, config = {}) {
  const performance = { ...config.performance, cacheEnabled: false };
  const guard = await { full, lite }[variant].createGuard({ ...config, performance });
  guard.warmUp();
  return (/** @type {{ text: string, channel: import("promptsieve").Channel }} */ row) =>
    guard.detectSync(row.text, { channel: row.channel });
}
