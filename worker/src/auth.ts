import type { MiddlewareHandler } from "hono";
import { howToSet } from "#host";
import { sha256 } from "./digest.js";
import type { AppEnv, Env } from "./env.js";
import { ApiError } from "./errors.js";
import { getSetup } from "./setup.js";

/** Digests have one length, so the time taken gives away neither the key's bytes nor its length. */
export async function sameKey(given: string, expected: string): Promise<boolean> {
  const [a, b] = [new Uint8Array(await sha256(given)), new Uint8Array(await sha256(expected))];
  return a.reduce((differences, byte, i) => differences | (byte ^ (b[i] as number)), 0) === 0;
}

type Secret = "PROMPTSIEVE_KEY" | "PROMPTSIEVE_ADMIN_KEY";

/** A header cannot carry the newline that a secret piped from a file ends with. */
export const keyOf = (env: Env, secret: Secret) => `${env[secret] ?? ""}`.trim();

function requireKey(secret: Secret, ...headers: string[]): MiddlewareHandler<AppEnv> {
  return async (c, next) => {
    const expected = keyOf(c.env, secret);
    if (!expected) {
      const message = `no key is configured, so every request is refused. ${howToSet(secret)}`;
      throw new ApiError(503, "not_configured", message);
    }
    const given = headers.map((header) => c.req.header(header)).find(Boolean);
    if (!(await sameKey(given ?? "", expected))) {
      throw new ApiError(
        401,
        "unauthorized",
        `the ${headers.join(" or ")} header is missing or wrong`,
      );
    }
    if (secret !== "PROMPTSIEVE_KEY" && expected === keyOf(c.env, "PROMPTSIEVE_KEY")) {
      throw new ApiError(503, "invalid_config", `${secret} must differ from PROMPTSIEVE_KEY`);
    }
    // Throws if a variable is wrong, which would otherwise look like a failure of storage.
    getSetup();
    await next();
  };
}

// Not Authorization, which a proxied request needs for its model provider's key.
export const requireCaller = requireKey("PROMPTSIEVE_KEY", "x-promptsieve-key");
/** LiteLLM sends its `api_key` in the first of these. */
export const requireLiteLlm = requireKey("PROMPTSIEVE_KEY", "x-api-key", "x-promptsieve-key");
export const requireAdmin = requireKey("PROMPTSIEVE_ADMIN_KEY", "x-promptsieve-admin-key");
