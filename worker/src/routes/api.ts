import { Hono } from "hono";
import { requireCaller } from "../auth.js";
import { readJsonObject } from "../body.js";
import type { AppEnv } from "../env.js";
import { ApiError } from "../errors.js";
import { feedback, redact, scan } from "../operations.js";
import { hook } from "./hook.js";

/** A scan answers 200 whatever it decides. */
export const api = new Hono<AppEnv>()
  .use(requireCaller)
  .post("/scan", async (c) =>
    Response.json(await scan(c.env, "scan", await readJsonObject(c.req.raw))),
  )
  .post("/redact", async (c) => Response.json(await redact(await readJsonObject(c.req.raw))))
  .post("/feedback", async (c) =>
    Response.json(await feedback(c.env, await readJsonObject(c.req.raw))),
  )
  .post("/hook", hook)
  .on(["GET", "PUT", "PATCH", "DELETE"], ["/scan", "/redact", "/feedback", "/hook"], () => {
    throw new ApiError(405, "method_not_allowed", "use POST", { allow: "POST" });
  });
