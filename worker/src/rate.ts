import type { Limiter } from "./env.js";
import { ApiError, logFailure } from "./errors.js";

/** A limiter that fails, or that the operator has removed, limits nothing. */
export async function limitRate(
  limiter: Limiter | undefined,
  key: string,
  periodSeconds: number,
): Promise<void> {
  const outcome = await limiter?.limit({ key }).catch((error) => logFailure("rate limit", error));
  if (!outcome || outcome.success) return;
  throw new ApiError(429, "rate_limited", "too many requests", {
    "retry-after": `${periodSeconds}`,
  });
}
