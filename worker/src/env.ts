import type { Counters, Counts } from "./state/counters.js";
import type { Conversation, Reputation } from "./state/memory.js";
import type { Reviews } from "./state/reviews.js";
import type { Objects } from "./state/storage.js";

export interface Limiter {
  limit(options: { key: string }): Promise<{ success: boolean }>;
}

/** The bindings of wrangler.toml or of worker/server/, and the keys. settings.ts reads the other variables. */
export interface Env {
  PROMPTSIEVE_KEY?: string;
  PROMPTSIEVE_ADMIN_KEY?: string;
  CONVERSATIONS: Objects<Conversation>;
  REPUTATIONS: Objects<Reputation>;
  COUNTERS: Objects<Counters>;
  REVIEWS: Objects<Reviews>;
  ADDRESS_LIMITER?: Limiter;
  USER_LIMITER?: Limiter;
  ALERT_LIMITER: Limiter;
  /** On Node, where the caller could forge the header that Cloudflare sets. */
  clientAddress?: string;
  /** On Node, hears of all that is counted, for the metrics. */
  onCounts?: (counts: Counts) => void;
}

/** The same, in the form that Hono takes. */
export interface AppEnv {
  Bindings: Env;
}
