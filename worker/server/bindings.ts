// What wrangler.toml gives the Worker, made for Node.

import type { Env } from "../src/env.js";
import type * as Gateway from "../src/gateway.js";
import type { Database } from "./database.js";
import type { Keys } from "./keys.js";
import { createLimiter } from "./limiter.js";
import { ObjectStorage } from "./object-storage.js";
import { ObjectHost } from "./objects.js";
import type { Limits } from "./options.js";

export function createBindings(
  gateway: typeof Gateway,
  database: Database,
  keys: Keys,
  limits: Limits,
): { env: Env; objects: ObjectHost } {
  const objects = new ObjectHost(database, () => env);
  const env: Env = {
    ...keys,
    CONVERSATIONS: objects.bind("Conversation", gateway.Conversation),
    REPUTATIONS: objects.bind("Reputation", gateway.Reputation),
    COUNTERS: objects.bind("Counters", gateway.Counters),
    REVIEWS: objects.bind("Reviews", gateway.Reviews),
    ADDRESS_LIMITER: createLimiter(limits.address, 10),
    USER_LIMITER: createLimiter(limits.user, 60),
    ALERT_LIMITER: createLimiter(limits.alert, 60),
  };
  // An object migrates its tables as it opens. Tables that it cannot read should stop the start.
  for (const name of ["Counters", "Reviews"] as const) {
    new gateway[name]({ storage: new ObjectStorage(database, name, "") }, env);
  }
  return { env, objects };
}
