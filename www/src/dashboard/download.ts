import { el } from "../shared/dom.js";

/** Saves JSONL as a file, and gives its rows. With none, nothing is saved. */
export function download(name: string, jsonl: string): Record<string, unknown>[] {
  if (jsonl === "") return [];
  const href = URL.createObjectURL(new Blob([jsonl], { type: "application/x-ndjson" }));
  el("a", { href, download: name }).click();
  // Safari reads the address some time after the click.
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  return jsonl
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
}
