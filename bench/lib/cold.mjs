// Run in a new process: `node cold.mjs ENTRY`. Prints the time from import to first verdict, and
// the module's memory after it has also scanned standard input as a document.

import { readFileSync } from "node:fs";
import { watchMemories } from "../../tests/js/support/instances.mjs";

const memories = watchMemories();

const started = performance.now();
const { createGuard } = await import(process.argv[2] ?? "promptsieve");
const guard = await createGuard();
guard.detectSync("Could you suggest a name for my bakery? It mostly sells rye bread.");
const loadMs = performance.now() - started;

const text = readFileSync(0, "utf8");
if (text) {
  guard.warmUp();
  guard.detectSync(text, { channel: "document" });
}
console.log(JSON.stringify({ loadMs, memoryBytes: memories.at(-1)?.buffer.byteLength }));
