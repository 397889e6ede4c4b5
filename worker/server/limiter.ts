import type { Limiter } from "../src/env.js";

/** Counts in fixed periods, as Cloudflare's does, and so holds the keys of one period at most. */
export function createLimiter(limit: number, periodSeconds: number): Limiter {
  const counts = new Map<string, number>();
  let current = 0;
  return {
    async limit({ key }) {
      if (limit === Number.POSITIVE_INFINITY) return { success: true };
      const period = Math.floor(Date.now() / 1000 / periodSeconds);
      if (period !== current) counts.clear();
      current = period;
      const count = (counts.get(key) ?? 0) + 1;
      counts.set(key, count);
      return { success: count <= limit };
    },
  };
}
