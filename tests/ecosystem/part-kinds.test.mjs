// Every kind of part in the SDKs' types has a row in the table that says how it is read.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { Declarations } from "./support/declarations.mjs";

const table = readFileSync(new URL("../../src/messages/kinds.txt", import.meta.url), "utf8");
const known = table
  .split("\n")
  .filter((row) => !row.startsWith("#"))
  .flatMap((row) => row.split(/\s+/).slice(1))
  .filter((word) => !word.includes("="))
  .map((kind) => new RegExp(`^${kind.replace(".", "\\.").replace("*", ".*")}$`));

/** Under these the types are of settings, tools and a call's arguments, which are read whole. */
const NOT_PARTS = [
  ...["cache_control", "caller", "format", "environment", "tools", "definition"],
  ...["action", "actions", "operation"],
];
const typed = (file, root) => new Declarations(file).typeTags(root, NOT_PARTS);
const keyed = (file, root) => new Declarations(file).keys(root).map((key) => `.${key}`);

const ANTHROPIC = "@anthropic-ai/sdk/resources";
const AI = "@ai-sdk/provider/dist/index.d.ts";
const BEDROCK = "@aws-sdk/client-bedrock-runtime/dist-types/models/models_0.d.ts";

/** Each with one kind that it must give, so that a search which finds nothing cannot pass. */
for (const [kindsIn, file, root, sample] of [
  [
    typed,
    "openai/resources/chat/completions/completions.d.ts",
    "ChatCompletionMessageParam",
    "image_url",
  ],
  [typed, "openai/resources/responses/responses.d.ts", "ResponseInputItem", "apply_patch_call"],
  [
    typed,
    "openai/resources/beta/responses/responses.d.ts",
    "BetaResponseInputItem",
    "agent_message",
  ],
  [typed, `${ANTHROPIC}/messages/messages.d.ts`, "MessageParam", "web_search_result"],
  [typed, `${ANTHROPIC}/beta/messages/messages.d.ts`, "BetaMessageParam", "mcp_tool_listing"],
  [typed, `ai-5/node_modules/${AI}`, "LanguageModelV2Prompt", "media"],
  [typed, `ai-6/node_modules/${AI}`, "LanguageModelV3Prompt", "image-data"],
  [typed, AI, "LanguageModelV4Prompt", "reasoning-file"],
  [keyed, "@google/genai/dist/genai.d.ts", "Part", ".functionResponse"],
  [keyed, BEDROCK, "ContentBlock", ".toolResult"],
  [keyed, BEDROCK, "ToolResultContentBlock", ".json"],
]) {
  test(`the table has every kind of ${root}`, () => {
    const kinds = kindsIn(file, root);
    assert.ok(kinds.includes(sample), kinds.join());
    const missing = kinds.filter((kind) => !known.some((row) => row.test(kind)));
    assert.deepEqual(missing, [], "add these to src/messages/kinds.txt");
  });
}
