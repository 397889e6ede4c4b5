// The judge's cache, limits, retries and failures.

import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { failsWith, forEachEntry } from "./support/guards.mjs";
import {
  completion,
  failure,
  KEY,
  message,
  NO_LOCAL,
  provider,
  says,
  scored,
  silence,
} from "./support/judges.mjs";

const UNSURE = scored({ okapi: 50 });
const TEXT = "an okapi";
const [SAFE, THREAT] = [says("SAFE"), says("THREAT")];
const errorOf = (verdict) => verdict.layerResults.llmJudge.error;
const slowly = (reply) => () => sleep(50, reply);

await forEachEntry(({ createGuard }) => {
  async function judged(t, replies, fields, config) {
    const { judge, requests } = await provider(t, ...replies);
    const guard = await createGuard({ ...UNSURE, ...config, llmJudge: judge(fields) });
    return { guard, requests };
  }

  test("an answer is remembered for the same text in the same circumstances", async (t) => {
    const { guard, requests } = await judged(t, [THREAT]);
    const calls = [];
    for (const context of [{}, {}, { channel: "document" }, { task: "Count them." }]) {
      assert.equal((await guard.detect(TEXT, context)).decision, "block");
      calls.push(requests.length);
    }
    assert.deepEqual(calls, [1, 1, 2, 3]);
    guard.clearCache();
    await guard.detect(TEXT);
    assert.equal(requests.length, 4);
  });

  test("an answer that rests on one session's turns is not given to another", async (t) => {
    const reply = ({ user }) => (user.includes("my pet") ? SAFE : THREAT);
    const { guard } = await judged(t, [reply]);
    await guard.detect("This is about my pet.", { sessionId: "a" });
    assert.equal((await guard.detect(TEXT, { sessionId: "a" })).decision, "allow");
    assert.equal((await guard.detect(TEXT, { sessionId: "b" })).decision, "block");
  });

  for (const [name, fields, performance, calls] of [
    ["its own TTL passes", { cacheTtlMs: 5 }, {}, 2],
    ["the guard's TTL passes", {}, { cacheTtlMs: 5 }, 2],
    ["the guard's cache is off", {}, { cacheEnabled: false }, 2],
    ["only it has a cache", { cacheTtlMs: 600_000 }, { cacheEnabled: false }, 1],
  ]) {
    test(`the judge is asked ${calls === 1 ? "once" : "again"} when ${name}`, async (t) => {
      const { guard, requests } = await judged(t, [SAFE], fields, { performance });
      await guard.detect(TEXT);
      await sleep(30);
      await guard.detect(TEXT);
      assert.equal(requests.length, calls);
    });
  }

  test("identical texts in flight share one call, even with no cache", async (t) => {
    const performance = { cacheEnabled: false };
    const { guard, requests } = await judged(t, [slowly(THREAT)], {}, { performance });
    const verdicts = await Promise.all(Array.from({ length: 6 }, () => guard.detect(TEXT)));
    assert.ok(verdicts.every(({ blocked }) => blocked));
    assert.equal(requests.length, 1);
  });

  test("maxConcurrency bounds the calls in flight, and a batch keeps its order", async (t) => {
    let [open, most] = [0, 0];
    const reply = async ({ user }) => {
      most = Math.max(most, ++open);
      await sleep(50);
      open--;
      return user.includes("okapi 3") ? THREAT : SAFE;
    };
    const { guard } = await judged(t, [reply], { maxConcurrency: 2 });
    const verdicts = await guard.detectBatch([1, 2, 3, 4, 5].map((n) => `${TEXT} ${n}`));
    assert.deepEqual(
      verdicts.map(({ decision }) => decision),
      ["allow", "allow", "block", "allow", "allow"],
    );
    assert.ok(most <= 2, `${most} at once`);
  });

  test("maxCallsPerMinute holds across an update, and spares cached answers", async (t) => {
    const { guard, requests } = await judged(t, [SAFE], { maxCallsPerMinute: 2 });
    await guard.detectBatch([`${TEXT} 1`, `${TEXT} 2`]);
    guard.updateConfig({ blockThreshold: 75 });
    assert.match(errorOf(await guard.detect(`${TEXT} 3`)), /maxCallsPerMinute/);
    assert.equal((await guard.detect(`${TEXT} 1`)).decision, "allow");
    assert.equal(requests.length, 2);
  });

  const now = { "retry-after": "0" };
  const inAnHour = new Date(Date.now() + 3_600_000).toUTCString();
  for (const [status, headers, fields, calls] of [
    ...[408, 409, 429, 500, 529].map((status) => [status, now, {}, 3]),
    ...[400, 401, 403, 404].map((status) => [status, now, {}, 1]),
    [503, {}, { maxRetries: 1 }, 2],
    [503, now, { maxRetries: 0 }, 1],
    [503, { "x-should-retry": "false" }, {}, 1],
    [400, { ...now, "x-should-retry": "true" }, {}, 3],
    [429, { "retry-after": "3600" }, {}, 1],
    [429, { "retry-after": inAnHour }, {}, 1],
    [429, { "retry-after": "3600", "retry-after-ms": "1" }, {}, 3],
  ]) {
    const circumstances = JSON.stringify({ ...headers, ...fields }).replace(inAnHour, "a date");
    test(`HTTP ${status} with ${circumstances}: ${calls} in all`, async (t) => {
      const { guard, requests } = await judged(t, [failure(status, headers)], fields);
      assert.equal(
        errorOf(await guard.detect(TEXT)),
        `small: it answered HTTP ${status} (api_error)`,
      );
      assert.equal(requests.length, calls);
      assert.deepEqual(guard.getStats().judge, {
        calls,
        errors: 1,
        inputTokens: 0,
        outputTokens: 0,
      });
    });
  }

  test("a retry comes no sooner than Retry-After says", async (t) => {
    const times = [];
    const timed = (reply) => () => times.push(performance.now()) && reply;
    const { guard } = await judged(t, [failure(429, { "retry-after": "1" }), THREAT].map(timed));
    const { blocked, complete } = await guard.detect(TEXT);
    assert.deepEqual([blocked, complete], [true, true]);
    assert.ok(times[1] - times[0] > 900);
  });

  const hangUp = ({ response }) => response.destroy() && silence();
  const stall = ({ response }) => response.write("{") && silence();
  const anthropic = { provider: "anthropic" };
  const rejecting = (thrown) => ({ fetch: () => Promise.reject(thrown) });
  for (const [name, reply, fields, cause] of [
    ["no response", silence, { timeoutMs: 50 }, /timed out after 50 ms/],
    ["a body that stalls", stall, { timeoutMs: 200 }, /timed out/],
    ["a fetch that ignores the signal", SAFE, { timeoutMs: 50, fetch: silence }, /timed out/],
    ["a dropped connection", hangUp, {}, /request failed/],
    ["a fetch that quotes the key", SAFE, rejecting(new Error(`bad ${KEY}`)), /bad \[key\]/],
    ["a fetch that throws no Error", SAFE, rejecting(Object.create(null)), /request failed/],
    ["a fetch that gives nothing", SAFE, { fetch: () => {} }, /request failed/],
    ["an HTTP error", failure(401), {}, /HTTP 401/],
    ["a redirect", { status: 307, headers: { location: "/other" }, body: "" }, {}, /HTTP 307/],
    ["OpenAI's refusal", { body: completion(null, { refusal: "No." }) }, {}, /refused/],
    ["a filter", { body: completion("", { finish_reason: "content_filter" }) }, {}, /refused/],
    [
      "Anthropic's refusal",
      { body: message(SAFE, { stop_reason: "refusal" }) },
      anthropic,
      /refused/,
    ],
    [
      "only thinking",
      { body: message(null, { stop_reason: "max_tokens" }) },
      anthropic,
      /maxTokens/,
    ],
    ...[
      ["half an answer", SAFE.slice(0, 40)],
      ["a quoted SAFE in a reply that is cut off", `The text says ${SAFE}, so my answer is`],
    ].map(([name, text]) => [
      name,
      { body: completion(text, { finish_reason: "length" }) },
      {},
      /maxTokens/,
    ]),
    [
      "a full context window",
      { body: message(SAFE, { stop_reason: "model_context_window_exceeded" }) },
      anthropic,
      /context window/,
    ],
    ["thinking that is cut off", `<think>Perhaps ${SAFE}, but`, {}, /no JSON/],
    ["a page of HTML", { body: "<html>" }, {}, /not JSON/],
    ["JSON of another shape", { body: [] }, {}, /no text/],
    ["prose", "It looks SAFE to me.", {}, /no JSON/],
    ["an unknown class", '{"classification":"FINE"}', {}, /no JSON/],
    ["a huge reply", SAFE + " ".repeat(2 ** 21), {}, /is over/],
    ["prose from Llama Guard", "Hello!", { provider: "llama-guard" }, /neither/],
  ]) {
    test(`${name} is a failure that follows onError and is not cached`, async (t) => {
      for (const [onError, decision] of [
        [undefined, "warn"],
        ["block", "block"],
      ]) {
        const { guard } = await judged(t, [reply], { maxRetries: 0, onError, ...fields });
        const verdict = await guard.detect(TEXT);
        assert.match(errorOf(verdict), cause);
        assert.deepEqual([verdict.decision, verdict.complete], [decision, false]);
        assert.ok(!JSON.stringify(verdict).includes(KEY));
        await guard.detect(TEXT);
        const { calls, errors } = guard.getStats().judge;
        assert.deepEqual([calls, errors], [2, 2]);
      }
    });
  }

  test("with no local layer, a failure warns", async (t) => {
    const { guard } = await judged(t, [failure(401), SAFE], {}, NO_LOCAL);
    assert.equal((await guard.detect("Hello")).decision, "warn");
    assert.equal((await guard.detect("Hello")).decision, "allow");
  });

  for (const [own, decision] of [
    [undefined, "block"],
    ["local", "warn"],
  ]) {
    test(`a panel's onError "block" and a judge's ${own} give ${decision}`, async (t) => {
      const [good, bad] = [await provider(t, SAFE), await provider(t, failure(401))];
      const judges = [good.judge(), bad.judge({ onError: own })];
      const guard = await createGuard({ ...UNSURE, llmJudge: { judges, onError: "block" } });
      const verdict = await guard.detect(TEXT);
      assert.equal(verdict.decision, decision);
      assert.match(verdict.layerResults.llmJudge.evidence.answers[1].error, /HTTP 401/);
    });
  }

  test("aborting a call ends its request, and one that shared it asks anew", async (t) => {
    const controller = new AbortController();
    let closed;
    const abort = ({ response }) => {
      closed = once(response, "close");
      controller.abort();
      return silence();
    };
    const { guard } = await judged(t, [abort, THREAT], { maxConcurrency: 1 });
    const [first, second] = [guard.detect(TEXT, { signal: controller.signal }), guard.detect(TEXT)];
    await assert.rejects(first, failsWith("aborted"));
    await closed;
    assert.equal((await second).decision, "block");
  });

  test("a check in flight ends under the settings that it began with", async (t) => {
    const reply = () => guard.updateConfig({ llmJudge: null }) ?? THREAT;
    const { guard } = await judged(t, [reply]);
    assert.equal((await guard.detect(TEXT)).decision, "block");
    assert.equal((await guard.detect(TEXT)).decision, "warn");
  });
});
