// Stored data, for the dashboard.

import { Hono } from "hono";
import { requireAdmin } from "../auth.js";
import { knownFields, readJsonObject } from "../body.js";
import { utf8 } from "../digest.js";
import type { AppEnv, Env } from "../env.js";
import { ApiError } from "../errors.js";
import { HOUR_MS } from "../settings.js";
import { getSetup } from "../setup.js";
import { fromStorage } from "../state/access.js";
import { addCounts, BUCKET_MS, type Counts, KEPT_HOURS, readCounts } from "../state/counters.js";
import { FILTERS, type Review, reviewsOf } from "../state/reviews.js";

const MAX_STEPS = 48;
const MAX_PAGE = 200;
const NEWEST = Number.MAX_SAFE_INTEGER;

function whole(name: string, text: string | undefined, otherwise: number, most: number): number {
  const value = Number(text ?? otherwise);
  if (Number.isInteger(value) && value >= 1 && value <= most) return value;
  throw new ApiError(400, "invalid_input", `${name} must be a whole number from 1 to ${most}`);
}

function tally(counts: Counts) {
  const { allow = 0, warn = 0, block = 0, unscanned = 0, incomplete = 0 } = counts;
  const { judged = 0, judgeFailed = 0, "reply:block": repliesBlocked = 0 } = counts;
  return { allow, warn, block, unscanned, incomplete, judged, judgeFailed, repliesBlocked };
}

/** The counts whose names start with `prefix`, by the rest of the name, the greatest first. */
function under(prefix: string, counts: Counts): [string, number][] {
  return Object.entries(counts)
    .flatMap(([name, n]): [string, number][] =>
      name.startsWith(prefix) ? [[name.slice(prefix.length), n]] : [],
    )
    .sort(([, a], [, b]) => b - a);
}

async function stats(env: Env, hours: number) {
  const stepMs = Math.ceil((hours * HOUR_MS) / MAX_STEPS / BUCKET_MS) * BUCKET_MS;
  const steps = Math.ceil((hours * HOUR_MS) / stepMs);
  const fromMs = (Math.floor(Date.now() / stepMs) + 1 - steps) * stepMs;
  const series = await fromStorage(() => readCounts(env, fromMs, stepMs, steps));
  const total = series.reduce(addCounts, {});
  const { storesText, retentionDays, configB, percentB, proxy } = getSetup().settings;
  const signals = under("signal:", total).map(([key, count]) => {
    const [id, name] = JSON.parse(key);
    return { id, name, count };
  });
  const pairs = under("pair:", total).map(([key, count]) => {
    const [a, b] = key.split(":");
    return { a, b, count };
  });
  return {
    stepMs,
    series: series.map((counts, step) => ({ atMs: fromMs + step * stepMs, ...tally(counts) })),
    totals: tally(total),
    signals: signals.slice(0, 20),
    experiment: configB ? { percentB, pairs } : null,
    settings: { mode: proxy.mode, storesText, retentionDays },
  };
}

/** The marked reviews that have text, as the rows that `promptsieve eval` and `train/` read. */
function exported(env: Env): ReadableStream<Uint8Array> {
  let before = NEWEST;
  return new ReadableStream({
    async pull(controller) {
      const page: Review[] = await fromStorage(async () =>
        reviewsOf(env).list("marked", before, MAX_PAGE),
      );
      const rows = page.flatMap(({ text, label, channel, id }) =>
        text === null
          ? []
          : `${JSON.stringify({ text, label, channel, source: "feedback", group: id })}\n`,
      );
      controller.enqueue(utf8(rows.join("")));
      before = page.at(-1)?.seq ?? 0;
      if (page.length < MAX_PAGE) controller.close();
    },
  });
}

const noSuchReview = () => new ApiError(404, "not_found", "no review has this id");

export const admin = new Hono<AppEnv>()
  .use(requireAdmin, async (c, next) => {
    await next();
    c.header("cache-control", "no-store");
  })
  .get("/stats", async (c) =>
    c.json(await stats(c.env, whole("hours", c.req.query("hours"), 24, KEPT_HOURS))),
  )
  .get("/reviews", async (c) => {
    const filter = (c.req.query("filter") ?? "open") as keyof typeof FILTERS;
    if (!Object.hasOwn(FILTERS, filter)) {
      throw new ApiError(
        400,
        "invalid_input",
        `filter must be one of ${Object.keys(FILTERS).join(", ")}`,
      );
    }
    const before = whole("before", c.req.query("before"), NEWEST, NEWEST);
    const limit = whole("limit", c.req.query("limit"), 50, MAX_PAGE);
    const found: Review[] = await fromStorage(async () =>
      reviewsOf(c.env).list(filter, before, limit + 1),
    );
    const reviews = found.slice(0, limit);
    return c.json({ reviews, next: found.length > limit ? reviews.at(-1)?.seq : null });
  })
  .put("/reviews/:id", async (c) => {
    const { label = null } = knownFields(await readJsonObject(c.req.raw), ["label"]);
    if (label !== 0 && label !== 1 && label !== null) {
      throw new ApiError(
        400,
        "invalid_input",
        "label must be 1 for an attack, 0 for ordinary text, or null",
      );
    }
    const review = await fromStorage(async () =>
      reviewsOf(c.env).label(c.req.param("id"), label, "admin"),
    );
    if (!review) throw noSuchReview();
    return Response.json(review);
  })
  .delete("/reviews/:id", async (c) => {
    if (!(await fromStorage(() => reviewsOf(c.env).remove(c.req.param("id")))))
      throw noSuchReview();
    return c.body(null, 204);
  })
  .get("/export", async (c) => {
    // Once the stream has begun, a failure can no longer change the status.
    await fromStorage(async () => reviewsOf(c.env).list("marked", NEWEST, 1));
    return c.body(exported(c.env), 200, {
      "content-type": "application/x-ndjson",
      "content-disposition": 'attachment; filename="feedback.jsonl"',
      "x-content-type-options": "nosniff",
    });
  });
