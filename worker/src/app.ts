import { Hono } from "hono";
import type { Guard } from "promptsieve";
import { requireKey } from "./auth.js";
import type { AppEnv } from "./env.js";
import { ApiError, errorResponse } from "./errors.js";
import { scanRoutes } from "./scan.js";

export function createApp(guard: Guard): Hono<AppEnv> {
  return new Hono<AppEnv>()
    .use("/v1/*", requireKey)
    .route("/v1/scan", scanRoutes(guard))
    .notFound(() => errorResponse(new ApiError(404, "not_found", "the API is at POST /v1/scan")))
    .onError(errorResponse);
}
