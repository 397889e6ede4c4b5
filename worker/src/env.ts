import type { Counters } from "./state/counters.js";
import type { Conversation, Reputation } from "./state/memory.js";
import type { Reviews } from "./state/reviews.js";

/** The bindings of wrangler.toml, and the keys. settings.ts reads the other variables. */
export interface Env {
  PROMPTSIEVE_KEY?: string;
  PROMPTSIEVE_ADMIN_KEY?: string;
  CONVERSATIONS: DurableObjectNamespace<Conversation>;
  REPUTATIONS: DurableObjectNamespace<Reputation>;
  COUNTERS: DurableObjectNamespace<Counters>;
  REVIEWS: DurableObjectNamespace<Reviews>;
  ADDRESS_LIMITER?: RateLimit;
  USER_LIMITER?: RateLimit;
  ALERT_LIMITER: RateLimit;
}

/** The same, in the form that Hono takes. */
export interface AppEnv {
  Bindings: Env;
}
