// The fetch wrapper around a stub that records what would have been sent.

import assert from "node:assert/strict";
import { guardFetch } from "promptsieve/fetch";
import { createGuard } from "promptsieve/lite";
import { APIS } from "./providers.mjs";

export const ORIGIN = "https://provider.example.com";

export const guard = await createGuard();

/** `answer` makes the provider's response. The other options are the wrapper's. */
export function wrapped({ answer = () => Response.json({}), guard: own, ...options } = {}) {
  const sent = [];
  async function stub(input, init) {
    const request = new Request(input, init);
    sent.push({ request, body: Buffer.from(await request.arrayBuffer()).toString() });
    return answer();
  }
  const fetch = guardFetch(own ?? guard, { fetch: stub, ...options });
  /** An object is sent as JSON. */
  function post(body, { path = APIS.chat.path, headers, ...init } = {}) {
    return fetch(ORIGIN + path, {
      method: "POST",
      headers: { "content-type": "application/json", ...headers },
      body: body.constructor === Object ? JSON.stringify(body) : body,
      ...init,
    });
  }
  return { fetch, post, sent };
}

export const mark = (response, name) => response.headers.get(`x-promptsieve-${name}`);

/** The error of a request that must not be sent, with the response's status. */
export async function refusal(body, options, init) {
  const { post, sent } = wrapped(options);
  const response = await post(body, init);
  assert.equal(sent.length, 0, "the request was sent");
  assert.equal(mark(response, "action"), "refused");
  return { status: response.status, ...(await response.json()).error };
}

/** The response to a request that must be sent unchanged. */
export async function passage(body, options, init) {
  const { post, sent } = wrapped(options);
  const response = await post(body, init);
  assert.equal(response.status, 200, await response.clone().text());
  const bodies = sent.map((one) => one.body);
  assert.deepEqual(bodies, [typeof body === "string" ? body : JSON.stringify(body)]);
  return response;
}
