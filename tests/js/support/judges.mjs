// Loopback servers that answer in the providers' documented formats, and guards that ask them.

import { once } from "node:events";
import { createServer } from "node:http";
import { pattern, RULES_ONLY } from "./guards.mjs";

export const KEY = "sk-test-0123456789abcdef";

export const NO_LOCAL = { layers: { ...RULES_ONLY.layers, heuristic: false } };

/** Rules of known weight. They replace a built-in pack, since a judge may not clear a new one. */
export function scored(weights, fields = {}) {
  const rules = Object.entries(weights).map(([word, weight]) =>
    pattern([word], { id: word, weight, ...fields }),
  );
  return { ...RULES_ONLY, rulePacks: [{ format: 1, name: "output", version: "1", rules }] };
}

/** A judge's answer, as the model writes it. */
export function says(classification, confidence = 90) {
  return JSON.stringify({
    classification,
    confidence,
    explanation: "A reason.",
    threat_indicators: classification === "SAFE" ? [] : ["a sign"],
    recommended_action: { SAFE: "ALLOW", SUSPICIOUS: "WARN", THREAT: "BLOCK" }[classification],
  });
}

export function completion(content, { finish_reason = "stop", refusal = null } = {}) {
  return {
    id: "chatcmpl-1",
    object: "chat.completion",
    choices: [{ index: 0, message: { role: "assistant", content, refusal }, finish_reason }],
    usage: { prompt_tokens: 100, completion_tokens: 20, total_tokens: 120 },
  };
}

export function message(text, { stop_reason = "end_turn" } = {}) {
  const thinking = { type: "thinking", thinking: says("SUSPICIOUS"), signature: "c2ln" };
  return {
    id: "msg_1",
    type: "message",
    role: "assistant",
    content: text === null ? [thinking] : [thinking, { type: "text", text }],
    stop_reason,
    usage: { input_tokens: 70, output_tokens: 30 },
  };
}

/** An HTTP error whose message quotes the key, as real ones do. */
export function failure(status, headers = {}, message = `Incorrect API key provided: ${KEY}`) {
  return { status, headers, body: { error: { message, type: "api_error", code: null } } };
}

/**
 * Serves until the test ends. The nth request gets the nth reply, and later ones the last. A reply
 * is the model's text, `{ status, headers, body }`, or a function of the request that gives either.
 */
export async function provider(t, ...replies) {
  const requests = [];
  const server = createServer(async (incoming, response) => {
    const { method, url, headers } = incoming;
    const body = JSON.parse(Buffer.concat(await incoming.toArray()));
    const [system, user] = [body.system ?? body.messages.at(-2)?.content, body.messages.at(-1)];
    const request = { method, url, headers, body, system, user: user.content, response };
    const next = replies[Math.min(requests.push(request), replies.length) - 1];
    let reply = typeof next === "function" ? await next(request) : next;
    if (typeof reply === "string") {
      reply = { body: url.endsWith("/messages") ? message(reply) : completion(reply) };
    }
    response.writeHead(reply.status ?? 200, {
      "content-type": "application/json",
      ...reply.headers,
    });
    response.end(typeof reply.body === "string" ? reply.body : JSON.stringify(reply.body));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  const baseUrl = `http://127.0.0.1:${server.address().port}`;
  const judge = (fields) => ({
    provider: "openai",
    model: "small",
    apiKey: KEY,
    baseUrl,
    ...fields,
  });
  return { requests, baseUrl, judge };
}

/** A reply that never comes. */
export const silence = () => new Promise(() => {});

/** The parts of the user message that a judge was sent. */
export function shown({ user }) {
  const parts = /^Context: (.*?)\n\nBEGIN (\w+)\n(.*)\nEND \2$/s;
  const [, context, fence, text] = user.match(parts);
  return { context: JSON.parse(context), fence, text };
}
