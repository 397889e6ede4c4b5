import { Hono, type MiddlewareHandler } from "hono";
import { cors } from "hono/cors";
import { PROVIDERS } from "../../pkg/screening/provider-errors.js";
import openapi from "../openapi.json";
import { requireCaller, requireLiteLlm } from "./auth.js";
import type { AppEnv } from "./env.js";
import { ApiError, errorResponse } from "./errors.js";
import { limitRate } from "./rate.js";
import { admin } from "./routes/admin.js";
import { api } from "./routes/api.js";
import { health } from "./routes/health.js";
import { litellm } from "./routes/litellm.js";
import { proxy } from "./routes/proxy.js";
import { badVariable, getSetup } from "./setup.js";

const allowOrigins: MiddlewareHandler<AppEnv> = (c, next) => {
  // What is wrong with the configuration is told only after the key has been checked.
  const corsOrigins = badVariable ? [] : getSetup().settings.corsOrigins;
  if (corsOrigins.length === 0) return next();
  const origin = corsOrigins.includes("*") ? "*" : corsOrigins;
  return cors({ origin, exposeHeaders: ["*"], maxAge: 3600 })(c, next);
};

/** It comes before the keys are checked, so that requests without one count too. */
const limitAddress: MiddlewareHandler<AppEnv> = async (c, next) => {
  const address = c.env.clientAddress ?? c.req.header("cf-connecting-ip") ?? "unknown";
  await limitRate(c.env.ADDRESS_LIMITER, address, 10);
  await next();
};

export const app = new Hono<AppEnv>();
// Stored data is never open to another origin.
for (const path of ["v1", ...PROVIDERS]) app.use(`/${path}/*`, allowOrigins);
app.use(limitAddress);
app.get("/health", health);
app.get("/openapi.json", () => Response.json(openapi));
app.route("/v1", api);
app.post("/beta/litellm_basic_guardrail_api", requireLiteLlm, litellm);
app.route("/admin", admin);
for (const provider of PROVIDERS) app.all(`/${provider}/*`, requireCaller, proxy(provider));
app.notFound(() => {
  const message = "no such route; scans go to POST /v1/scan, and /openapi.json lists the rest";
  return errorResponse(new ApiError(404, "not_found", message));
});
app.onError((error, c) =>
  errorResponse(
    error,
    PROVIDERS.find((provider) => c.req.path.startsWith(`/${provider}`)),
  ),
);
