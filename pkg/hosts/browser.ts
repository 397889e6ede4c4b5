import type { Host } from "./host.js";

export const host: Host = {
  random: { getRandomValues: (bytes) => crypto.getRandomValues(bytes) },
  // Vite and webpack look for exactly this expression, and copy the file that it names.
  bundled: () => new URL("./promptsieve.wasm", import.meta.url),
  open: (location) => fetch(location),
};
