// The options that `npm run bench` and `npm run check:corpus` share.

import { Failure } from "../../scripts/lib/shell.mjs";

export const SAMPLE_OPTIONS = /** @type {const} */ ({
  split: { type: "string" },
  limit: { type: "string" },
});

/** @type {(value: string | undefined) => number | undefined} */
export function limitOption(value) {
  if (value === undefined) return undefined;
  if (value === "all") return Infinity;
  if (/^[1-9]\d*$/.test(value)) return Number(value);
  throw new Failure(`--limit must be a whole number above 0, or "all", not "${value}"`);
}
