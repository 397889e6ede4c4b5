// Compiled and never run: each integration must fit the real library's types.

import { BedrockRuntimeClient } from "@aws-sdk/client-bedrock-runtime";
import { type Content, GoogleGenAI } from "@google/genai";
import { Client as Client2 } from "@modelcontextprotocol/client";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { FetchHttpHandler } from "@smithy/fetch-http-handler";
import { type LanguageModelMiddleware, wrapLanguageModel } from "ai";
import { MockLanguageModelV4 } from "ai/test";
import type { LanguageModelMiddleware as Middleware5 } from "ai-5";
import type { LanguageModelMiddleware as Middleware6 } from "ai-6";
import express, { type Request } from "express";
import express4 from "express-4";
import { type Context, Hono } from "hono";
import type { Verdict } from "promptsieve";
import { guardMiddleware } from "promptsieve/ai";
import { guardChat as forExpress } from "promptsieve/express";
import { guardFetch } from "promptsieve/fetch";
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
guardMiddleware(guard) satisfies Middleware5;
guardMiddleware(guard) satisfies Middleware6;
guardMiddleware(guard, {
  mode: "quarantine",
  trustTools: ["list_issues"],
  trustResults: ["get_time"],
  onQuarantine: (taken) => taken.filter(({ isNew }) => isNew).map(({ kind, path }) => [kind, path]),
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

express4().post("/:id", express4.json(), forExpress(guard), (req, res) => {
  res.json({ id: req.params.id.trim(), said: req.body.message });
});

new GoogleGenAI({ httpOptions: { fetch: guardFetch(guard) } });
new BedrockRuntimeClient({
  requestHandler: new FetchHttpHandler({ customFetch: guardFetch(guard) }),
});
await guard.detectMessages([] as Content[]);

(await guardClient(guard, new Client2({ name: "a", version: "1" }))) satisfies Client2;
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
