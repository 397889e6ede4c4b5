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

/** @typedef {Awaited<ReturnType<typeof scanner>>} Scanner */
/** @typedef {(row: import("./corpus.mjs").Row) => import("promptsieve").Verdict["decision"]} Decider */

/** @type {Map<string, Decider>} */
const deciders = new Map();

/**
 * As `scanner`, for the decision alone. Within one run, the tables that share a row scan it once.
 * @type {(variant: Variant, config?: GuardConfig) => Promise<Decider>}
 */
export async function decider(variant, config = {}) {
  const key = JSON.stringify([variant, config]);
  const known = deciders.get(key);
  if (known) return known;
  const scan = await scanner(variant, config);
  const decisions = new WeakMap();
  /** @type {Decider} */
  const decide = (row) => {
    if (!decisions.has(row)) decisions.set(row, scan(row).decision);
    return decisions.get(row);
  };
  deciders.set(key, decide);
  return decide;
}
