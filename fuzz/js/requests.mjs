// Any body gets a verdict or a 4xx, and what is sent on is what came in.

import assert from "node:assert/strict";
import { mark, wrapped } from "../../tests/js/support/fetches.mjs";
import { ATTACK, QUESTION } from "../../tests/js/support/guards.mjs";
import { APIS, textBlock, user } from "../../tests/js/support/providers.mjs";

const tool = { type: "function", function: { name: "f", description: "Adds numbers." } };
const result = { type: "tool_result", content: [textBlock(`Sunny. ${ATTACK} Warm.`)] };

export const seeds = [
  ...Object.values(APIS).flatMap(({ ask }) => [ask(QUESTION), ask(ATTACK)]),
  { system: [textBlock("Be brief.")], tools: [tool], messages: [user([result, textBlock("Hi")])] },
  {
    input: [{ type: "function_call_output", output: ATTACK }, { id: "a" }],
    prompt: { variables: { a: "b" } },
  },
  {
    messages: [
      { role: "system", content: "Hi", tools: [tool] },
      { role: "tool", content: ATTACK },
    ],
  },
].map((body) => JSON.stringify(body));

export const tokens = [
  ...[
    "null",
    "1",
    "[]",
    "{}",
    "[null]",
    "[[",
    "]]",
    "\\",
    '"',
    "\\u0072",
    "\\ud800",
    "\ufeff",
    ",",
  ],
  ...[
    "role",
    "Role",
    "content",
    "type",
    "system",
    "tool",
    "assistant",
    "image",
    "messages",
    "input",
  ]
    .concat("prompt", "tools", "mcp", "__proto__", "constructor", "", ATTACK)
    .flatMap((word) => [`"${word}"`, `"${word}":null,`, `"${word}":[{}],`, `"${word}":"user",`]),
];

export async function check(body) {
  const { post, sent } = wrapped({ mode: ["enforce", "sanitize", "quarantine"][body.length % 3] });
  const response = await post(body || " ");
  assert.ok(response.status < 500);
  assert.equal(sent.length, response.ok ? 1 : 0);
  if (!response.ok) return (await response.json()).error.message.replace(/\d+/g, "");
  const keys = Object.keys(JSON.parse(sent[0].body.replace(/^\ufeff/, ""))).length;
  if (mark(response, "action") === "passed") {
    assert.equal(sent[0].body, body.toWellFormed());
    assert.notEqual(mark(response, "decision"), "block");
  }
  return [keys, ...["action", "complete", "signals"].map((name) => mark(response, name))].join();
}
