// Compiled and never run: each integration must fit the real library's types.

import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { type LanguageModelMiddleware, wrapLanguageModel } from "ai";
import { MockLanguageModelV4 } from "ai/test";
import express, { type Request } from "express";
import { type Context, Hono } from "hono";
import type { Verdict } from "promptsieve";
import { guardMiddleware } from "promptsieve/ai";
import { guardChat as forExpress } from "promptsieve/express";
import { guardChat as forHono } from "promptsieve/hono";
import { guardClient } from "promptsieve/mcp";
import { watchField } from "promptsieve/prefilter";
import { createThreadedGuard } from "promptsieve/threads";

const guard = await createThreadedGuard({ preset: "paranoid" }, { threads: 2 });

const middleware: LanguageModelMiddleware = guardMiddleware(guard, { scanOutput: true });
wrapLanguageModel({
  model: new MockLanguageModelV4(),
  middleware: [middleware, guardMiddleware(guard)],
});
// @ts-expect-error: there is no such mode
guardMiddleware(guard, { mode: "strict" });

type Env = { Variables: { user: string; promptsieve: Verdict | undefined } };
new Hono().use(forHono(guard)).post("/", forHono(guard), (c) => c.text("ok"));
new Hono<Env>()
  .use("/chat/*", forHono(guard, { context: (c) => ({ sessionId: c.req.header("x-chat") }) }))
  .post("/:id", forHono(guard, { context: (c: Context<Env>) => ({ userId: c.var.user }) }), (c) =>
    c.json({ id: c.req.param("id").trim(), risk: c.get("promptsieve")?.riskScore }),
  );

express()
  .use(forExpress(guard))
  .use("/chat", forExpress(guard, { context: (req: Request) => ({ userId: req.get("x-user") }) }))
  .post("/:id", express.json(), forExpress(guard, { fields: ["comment"] }), (req, res) => {
    res.json({ id: req.params.id.trim(), said: req.body.comment, risk: res.locals.promptsieve });
  });

const client: Client = await guardClient(guard, new Client({ name: "a", version: "1" }), {
  onDrop: ({ name, error }) => [name, error.verdict?.riskScore],
});
// @ts-expect-error: it is not a client
await guardClient(guard, { name: client.getInstructions() });

watchField(document.createElement("textarea"), (state) => {
  // @ts-expect-error: a state need not have a verdict
  state.verdict.blocked;
  if (state.status === "checked") state.verdict.blocked;
});
