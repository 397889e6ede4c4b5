import type { Host } from "./host.js";
// A Worker may not compile bytes, so wrangler turns this import into a compiled module.
import compiled from "./promptsieve.wasm";

export const host: Host = {
  bundled: () => compiled,
  open: (location) => fetch(location),
};
