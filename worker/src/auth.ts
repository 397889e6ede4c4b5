import type { MiddlewareHandler } from "hono";
import type { AppEnv } from "./env.js";
import { ApiError } from "./errors.js";

// Not Authorization, which a proxied request needs for its model provider's key.
const KEY_HEADER = "x-promptsieve-key";

const HOW_TO_SET =
  "no key is configured, so every request is refused. Set the secret with " +
  "`wrangler secret put PROMPTSIEVE_KEY`, or locally put PROMPTSIEVE_KEY=... in .dev.vars";

/** Digests have one length, so the time taken gives away neither the key's bytes nor its length. */
async function sameKey(given: string, expected: string): Promise<boolean> {
  const digest = (key: string) => crypto.subtle.digest("SHA-256", new TextEncoder().encode(key));
  return crypto.subtle.timingSafeEqual(await digest(given), await digest(expected));
}

export const requireKey: MiddlewareHandler<AppEnv> = async (c, next) => {
  // A header cannot carry the newline that a secret piped from a file ends with.
  const expected = c.env.PROMPTSIEVE_KEY?.trim();
  if (!expected) throw new ApiError(503, "not_configured", HOW_TO_SET);
  if (!(await sameKey(c.req.header(KEY_HEADER) ?? "", expected))) {
    throw new ApiError(401, "unauthorized", `the ${KEY_HEADER} header is missing or wrong`);
  }
  await next();
};
