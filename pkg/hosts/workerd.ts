import type { Host } from "./host.js";
// A Worker may not compile bytes, so wrangler turns this import into a compiled module.
import compiled from "./promptsieve.wasm";

export const host: Host = {
  bundled: () => compiled,
  random: {
    getRandomValues(bytes) {
      try {
        crypto.getRandomValues(bytes);
      } catch {
        // The global scope has no secure source, and loading the tokenizer there seeds a hash table.
        bytes.set(bytes.map(() => Math.random() * 256));
      }
    },
  },
  open: (location) => fetch(location),
};
