// Names an A/B test after its two configurations, so that a changed one starts a new count.

import { isFields } from "../../pkg/screening/paths.js";
import { hex, sha256 } from "./digest.js";
import type { Settings } from "./settings.js";

const ID_LENGTH = 12;
/** Of a model's bytes, this many evenly spaced ones tell it from another. */
const SAMPLED_BYTES = 4096;

/** The order of keys makes no difference, and neither does a judge's new key. */
function canonical(key: string, value: unknown): unknown {
  if (key === "apiKey") return undefined;
  if (value instanceof RegExp || typeof value === "function") return `${value}`;
  if (value instanceof ArrayBuffer || value instanceof Uint8Array) {
    const bytes = value instanceof ArrayBuffer ? new Uint8Array(value) : value;
    const at = (_: unknown, i: number) => bytes[Math.floor((i * bytes.length) / SAMPLED_BYTES)];
    return [bytes.length, ...Array.from({ length: SAMPLED_BYTES }, at)];
  }
  if (!isFields(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** Null while no test is running. */
export async function testIdOf({ configA, configB }: Settings): Promise<string | null> {
  if (!configB) return null;
  return hex(await sha256(JSON.stringify([configA, configB], canonical))).slice(0, ID_LENGTH);
}
