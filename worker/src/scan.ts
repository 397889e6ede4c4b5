import { Hono } from "hono";
import type { Context, Guard } from "promptsieve";
import { readJsonObject } from "./body.js";
import type { AppEnv } from "./env.js";
import { ApiError } from "./errors.js";

/** `POST { text, channel?, sessionId? }` gives a verdict, with status 200 whatever it decides. */
export function scanRoutes(guard: Guard): Hono<AppEnv> {
  return new Hono<AppEnv>()
    .post("/", async (c) => {
      const { text, channel, sessionId, ...rest } = await readJsonObject(c.req.raw);
      // A misspelt `channel` would otherwise have a document judged as a prompt.
      const [unknown] = Object.keys(rest);
      if (unknown !== undefined) {
        const key = JSON.stringify(unknown.slice(0, 64));
        const message = `unknown key ${key}; the keys are text, channel and sessionId`;
        throw new ApiError(400, "invalid_input", message);
      }
      // Many clients write null for a field that is not set. The guard checks the types.
      const context = { channel: channel ?? undefined, sessionId: sessionId ?? undefined };
      return c.json(await guard.detect(text as string, context as Context));
    })
    .all("/", () => {
      throw new ApiError(405, "method_not_allowed", "use POST", { allow: "POST" });
    });
}
