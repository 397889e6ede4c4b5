// The built module without the package around it, for the checks that reach below the public API.

import { readFileSync } from "node:fs";
import { pathsOf } from "./wasm.mjs";

/** The transformer of the module that ships: folded text in, token ids and log-odds out. */
export async function loadTransformer() {
  const { glue, shipped } = pathsOf("full");
  const source = readFileSync(glue).toString("base64");
  const { initSync, readWindow } = await import(`data:text/javascript;base64,${source}`);
  initSync({ module: readFileSync(shipped) });
  /** @type {(text: string, channel: string) => { ids: number[], logOdds: number }} */
  return (text, channel) => JSON.parse(readWindow(text, channel));
}
