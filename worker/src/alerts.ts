import { hex, utf8 } from "./digest.js";
import type { Env } from "./env.js";
import { logFailure } from "./errors.js";
import { getSetup } from "./setup.js";
import type { NewReview } from "./state/reviews.js";

const TIMEOUT_MS = 10_000;

/** The time is signed too, so that a receiver can refuse a replay. */
async function signature(secret: string, body: string): Promise<string> {
  const algorithm = { name: "HMAC", hash: "SHA-256" };
  const key = await crypto.subtle.importKey("raw", utf8(secret), algorithm, false, ["sign"]);
  const seconds = Math.floor(Date.now() / 1000);
  return `t=${seconds},v1=${hex(await crypto.subtle.sign("HMAC", key, utf8(`${seconds}.${body}`)))}`;
}

/** Tells the webhook of each block, without its text. Never rejects. */
export async function sendAlerts(env: Env, reviews: NewReview[]): Promise<void> {
  const { alerts } = getSetup().settings;
  if (!alerts) return;
  try {
    for (const { id, route, channel, decision, riskScore, signals } of reviews) {
      if (decision !== "block") continue;
      if (!(await env.ALERT_LIMITER.limit({ key: "webhook" })).success) return;
      const at = new Date().toISOString();
      const body = JSON.stringify({
        version: 1,
        id,
        at,
        route,
        channel,
        decision,
        riskScore,
        signals,
      });
      const response = await fetch(alerts.url, {
        method: "POST",
        headers: {
          "content-type": "application/json",
          "x-promptsieve-signature": await signature(alerts.secret, body),
        },
        body,
        redirect: "manual",
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
      await response.body?.cancel();
      if (!response.ok) console.error(`alert failed: the webhook answered ${response.status}`);
    }
  } catch (error) {
    logFailure("alert", error);
  }
}
