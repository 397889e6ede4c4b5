import type { MiddlewareHandler } from "hono";
import { sha256 } from "./digest.js";
import type { AppEnv } from "./env.js";
import { ApiError } from "./errors.js";

/** Digests have one length, so the time taken gives away neither the key's bytes nor its length. */
async function sameKey(given: string, expected: string): Promise<boolean> {
  return crypto.subtle.timingSafeEqual(await sha256(given), await sha256(expected));
}

function requireKey(
  secret: "PROMPTSIEVE_KEY" | "PROMPTSIEVE_ADMIN_KEY",
  header: string,
): MiddlewareHandler<AppEnv> {
  return async (c, next) => {
    // A header cannot carry the newline that a secret piped from a file ends with.
    const expected = c.env[secret]?.trim();
    if (!expected) {
      const howToSet = `\`wrangler secret put ${secret}\`, or locally put ${secret}=... in .dev.vars`;
      const message = `no key is configured, so every request is refused. Set the secret with ${howToSet}`;
      throw new ApiError(503, "not_configured", message);
    }
    if (!(await sameKey(c.req.header(header) ?? "", expected))) {
      throw new ApiError(401, "unauthorized", `the ${header} header is missing or wrong`);
    }
    if (secret !== "PROMPTSIEVE_KEY" && expected === c.env.PROMPTSIEVE_KEY?.trim()) {
      throw new ApiError(503, "invalid_config", `${secret} must differ from PROMPTSIEVE_KEY`);
    }
    await next();
  };
}

// Not Authorization, which a proxied request needs for its model provider's key.
export const requireCaller = requireKey("PROMPTSIEVE_KEY", "x-promptsieve-key");
export const requireAdmin = requireKey("PROMPTSIEVE_ADMIN_KEY", "x-promptsieve-admin-key");
