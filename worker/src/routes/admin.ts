// Stored data, for the dashboard.

import { Hono } from "hono";
import { exportFeedback } from "../admin/feedback-export.js";
import { invalid, noSuchReview, queryOf, whole } from "../admin/parameters.js";
import { preview } from "../admin/preview.js";
import { stats } from "../admin/stats.js";
import { exportExamples, LESSON_KEYS, lessonOf, teach, undo } from "../admin/teaching.js";
import { requireAdmin } from "../auth.js";
import { knownFields, readJsonObject } from "../body.js";
import type { AppEnv } from "../env.js";
import { fromStorage } from "../state/access.js";
import { KEPT_HOURS } from "../state/counters.js";
import { NEWEST, type Page, type Review, reviewsOf } from "../state/reviews.js";

const MAX_PAGE = 200;

const asDownload = (name: string) => ({
  "content-type": "application/x-ndjson",
  "content-disposition": `attachment; filename="${name}"`,
  "x-content-type-options": "nosniff",
});

async function found(read: () => Promise<Review | undefined>): Promise<Response> {
  const review = await fromStorage(read);
  if (!review) throw noSuchReview();
  return Response.json(review);
}

export const admin = new Hono<AppEnv>()
  .use(requireAdmin, async (c, next) => {
    await next();
    c.header("cache-control", "no-store");
  })
  .get("/stats", async (c) =>
    c.json(await stats(c.env, whole("hours", c.req.query("hours"), 24, KEPT_HOURS))),
  )
  .get("/reviews", async (c) => {
    const query = await queryOf(c.req.query());
    const before = whole("before", c.req.query("before"), NEWEST, NEWEST);
    const limit = whole("limit", c.req.query("limit"), 50, MAX_PAGE);
    return Response.json(
      await fromStorage<Page>(async () => reviewsOf(c.env).list(query, before, limit)),
    );
  })
  .get("/reviews/:id", (c) => found(async () => reviewsOf(c.env).get(c.req.param("id"))))
  .put("/reviews/:id", async (c) => {
    const { label = null } = knownFields(await readJsonObject(c.req.raw), ["label"]);
    if (label !== 0 && label !== 1 && label !== null) {
      throw invalid("label must be 1 for an attack, 0 for ordinary text, or null");
    }
    return found(async () => reviewsOf(c.env).label(c.req.param("id"), label, "admin"));
  })
  .delete("/reviews/:id", async (c) => {
    if (!(await fromStorage(() => reviewsOf(c.env).remove(c.req.param("id")))))
      throw noSuchReview();
    return c.body(null, 204);
  })
  .get("/export", async (c) =>
    c.body(await exportFeedback(c.env), 200, asDownload("feedback.jsonl")),
  )
  .get("/examples", async (c) =>
    c.json({ examples: await fromStorage(() => reviewsOf(c.env).listExamples()) }),
  )
  .post("/examples", async (c) => {
    const fields = knownFields(await readJsonObject(c.req.raw), LESSON_KEYS);
    const { taught, isNew } = await teach(c.env, await lessonOf(c.env, fields));
    return c.json(taught, isNew ? 201 : 200);
  })
  .post("/examples/preview", async (c) => {
    const fields = knownFields(await readJsonObject(c.req.raw), [...LESSON_KEYS, "before"]);
    const before = whole("before", fields.before, NEWEST, NEWEST);
    return Response.json(await preview(c.env, await lessonOf(c.env, fields), before));
  })
  .get("/examples/export", async (c) =>
    c.body(await exportExamples(c.env), 200, asDownload("examples.jsonl")),
  )
  .delete("/examples/:id", async (c) => {
    await undo(c.env, c.req.param("id"));
    return c.body(null, 204);
  });
