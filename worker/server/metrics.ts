// GET /metrics, for Prometheus. No label holds anything that a caller wrote.

import type { IncomingMessage, ServerResponse } from "node:http";
import type { Handler } from "hono";
import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import { keyOf, sameKey } from "../src/auth.js";
import type { AppEnv } from "../src/env.js";
import { ApiError } from "../src/errors.js";
import type { Counts } from "../src/state/counters.js";

const registry = new Registry();
const registers = [registry];
collectDefaultMetrics({ register: registry });

const counter = <Label extends string>(name: string, help: string, ...labelNames: Label[]) =>
  new Counter({ name: `promptsieve_${name}_total`, help, labelNames, registers });

const requests = counter("http_requests", "Requests that have ended.", "route", "status");
const durations = new Histogram({
  name: "promptsieve_http_request_duration_seconds",
  help: "From a request's headers to its response's end, a provider's time included.",
  labelNames: ["route"],
  buckets: [0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 120],
  registers,
});
const open = new Gauge({
  name: "promptsieve_http_requests_open",
  help: "Requests that have not ended.",
  registers,
});
const decisions = counter("decisions", "Verdicts, and requests that went unscanned.", "decision");
const judgeCalls = counter("judge_calls", "Verdicts for which a judge was asked.", "outcome");

/** By the names that the gateway counts under. */
const SERIES: Record<string, { inc(count: number): void }> = {
  allow: decisions.labels("allow"),
  warn: decisions.labels("warn"),
  block: decisions.labels("block"),
  unscanned: decisions.labels("unscanned"),
  incomplete: counter("incomplete", "Verdicts on input that was not all read."),
  "reply:block": counter("replies_blocked", "Replies of a model that were stopped."),
  storageFailed: counter("storage_failures", "Requests for which storage failed."),
  judged: judgeCalls.labels("answered"),
  judgeFailed: judgeCalls.labels("failed"),
};
// A series that appears only with its first event hides that event from `rate`.
for (const series of Object.values(SERIES)) series.inc(0);

export function onCounts(counts: Counts): void {
  for (const [name, series] of Object.entries(SERIES)) series.inc(counts[name] ?? 0);
}

/** Gives a function that measures a request. `paths` are those of the routes, as Hono has them. */
export function requestMeter(paths: string[]) {
  const exact = new Set(paths.filter((path) => !/[*:]/.test(path)));
  const groups = new Set(paths.map((path) => path.split("/")[1]).filter((first) => first !== "*"));
  return ({ url = "" }: IncomingMessage, response: ServerResponse): void => {
    const path = url.replace(/\?.*/s, "");
    const first = path.split("/")[1];
    const group = groups.has(first) ? `/${first}/*` : "other";
    const route = exact.has(path) ? path : group;
    const stop = durations.startTimer({ route });
    open.inc();
    response.once("close", () => {
      stop();
      open.dec();
      // 499 is the custom for a caller that left before any answer.
      requests.inc({ route, status: response.headersSent ? response.statusCode : 499 });
    });
  };
}

/** Counts are no secret from callers, and a scraper should not need the key to stored text. */
export const metrics: Handler<AppEnv> = async ({ req, env }) => {
  const bearer = /^Bearer +(.*)/i.exec(req.header("authorization") ?? "")?.[1];
  const given = req.header("x-promptsieve-admin-key") ?? req.header("x-promptsieve-key") ?? bearer;
  const keys = [keyOf(env, "PROMPTSIEVE_KEY"), keyOf(env, "PROMPTSIEVE_ADMIN_KEY")].filter(Boolean);
  if (!(await Promise.all(keys.map((key) => sameKey(given ?? "", key)))).includes(true)) {
    const message = "send either key, in its own header or as a bearer token";
    throw new ApiError(401, "unauthorized", message);
  }
  const headers = { "content-type": registry.contentType, "cache-control": "no-store" };
  return new Response(await registry.metrics(), { headers });
};
