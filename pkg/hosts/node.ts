import { readFile } from "node:fs/promises";
import type { Host } from "./host.js";

export const host: Host = {
  random: { getRandomValues: (bytes) => crypto.getRandomValues(bytes) },
  // Next.js and Vercel deploy the files that they trace, and miss this as an arrow function's body.
  bundled() {
    return new URL("./promptsieve.wasm", import.meta.url);
  },
  open(location) {
    const address = String(location);
    if (/^file:/i.test(address)) return readFile(new URL(address));
    return /^(https?|data|blob):/i.test(address) ? fetch(address) : readFile(address);
  },
};
