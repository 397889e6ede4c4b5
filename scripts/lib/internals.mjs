// The built module without the package around it, for the checks that reach below the public API.

import { readFileSync } from "node:fs";
import { pathsOf } from "./wasm.mjs";

/** @param {import("./wasm.mjs").Variant} variant */
async function loadExports(variant) {
  const { glue, shipped } = pathsOf(variant);
  const source = readFileSync(glue).toString("base64");
  const exports = await import(`data:text/javascript;base64,${source}`);
  exports.initSync({ module: readFileSync(shipped) });
  return exports;
}

/** What src/wasm/constants.rs gives, in the shape of pkg/constants.ts. */
export async function loadConstants() {
  const { constants } = await loadExports("lite");
  const json = JSON.stringify(constants(), (_key, value) =>
    typeof value === "bigint" ? Number(value) : value,
  );
  /** @type {{ PRESETS: string[], THRESHOLDS: object[] }} */
  const values = JSON.parse(json);
  const byPreset = values.PRESETS.map((preset, index) => [preset, values.THRESHOLDS[index]]);
  return { ...values, THRESHOLDS: Object.fromEntries(byPreset) };
}

/** The transformer of the module that ships: folded text in, token ids and log-odds out. */
export async function loadTransformer() {
  const { readWindow } = await loadExports("full");
  /** @type {(text: string, channel: string) => { ids: number[], logOdds: number }} */
  return (text, channel) => JSON.parse(readWindow(text, channel));
}
