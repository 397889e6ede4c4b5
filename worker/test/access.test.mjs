import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { QUESTION } from "../../tests/js/support/guards.mjs";
import { ADMIN_KEY, KEY, onlyOn, useWorker } from "./support.mjs";

const worker = useWorker();
const json = { text: QUESTION };
const CALLER = "x-promptsieve-key";
const ADMIN = "x-promptsieve-admin-key";
const APP = "https://app.example.com";

const CALLER_ROUTES = ["/v1/scan", "/v1/redact", "/v1/feedback", "/openai/v1/responses"];
const ADMIN_ROUTES = [
  ["GET", "/admin/stats"],
  ["GET", "/admin/reviews"],
  ["GET", "/admin/export"],
  ["PUT", "/admin/reviews/1"],
  ["DELETE", "/admin/reviews/1"],
];

const refusal = ({ status, body }) => [status, body.error?.code];
const allowedOrigin = ({ headers }) => headers.get("access-control-allow-origin");

function preflight(path, origin) {
  const headers = {
    origin,
    "access-control-request-method": "POST",
    "access-control-request-headers": CALLER,
  };
  return worker.send(path, { method: "OPTIONS", headers });
}

describe("by default", () => {
  test("a caller's route takes only the caller's key", async () => {
    const wrong = ["", "key-for-test5", KEY.slice(0, -1), `${KEY}s`, ADMIN_KEY];
    const others = [{}, { authorization: `Bearer ${KEY}` }, { [ADMIN]: ADMIN_KEY }];
    for (const headers of [...others, ...wrong.map((key) => ({ [CALLER]: key }))]) {
      for (const path of CALLER_ROUTES) {
        const answer = await worker.send(path, { json, headers });
        assert.deepEqual(refusal(answer), [401, "unauthorized"], path);
      }
    }
  });

  test("stored data takes only the admin's key, and is not cached", async () => {
    for (const headers of [{}, { [ADMIN]: KEY }, { [CALLER]: KEY }, { [CALLER]: ADMIN_KEY }]) {
      for (const [method, path] of ADMIN_ROUTES) {
        const answer = await worker.send(path, { method, headers });
        assert.deepEqual(refusal(answer), [401, "unauthorized"], path);
      }
    }
    assert.equal((await worker.send("/admin/reviews")).headers.get("cache-control"), "no-store");
  });

  test("no other origin is allowed", async () => {
    const headers = { [CALLER]: KEY, origin: APP };
    assert.equal(allowedOrigin(await preflight("/v1/scan", APP)), null);
    assert.equal(allowedOrigin(await worker.send("/v1/scan", { json, headers })), null);
  });
});

describe("with other settings", () => {
  // On Node both of these are settled at the start, as serve.test.mjs shows.
  test(
    "without keys every request is refused, with the way to set one",
    onlyOn("workerd"),
    async () => {
      await worker.restart({ vars: { PROMPTSIEVE_KEY: "", PROMPTSIEVE_ADMIN_KEY: " " } });
      for (const [path, header, secret] of [
        ["/v1/scan", CALLER, "PROMPTSIEVE_KEY"],
        ["/admin/stats", ADMIN, "PROMPTSIEVE_ADMIN_KEY"],
      ]) {
        for (const headers of [{}, { [header]: "" }, { [header]: KEY }]) {
          const answer = await worker.send(path, { headers });
          assert.deepEqual(refusal(answer), [503, "not_configured"]);
          assert.match(answer.body.error.message, RegExp(`secret put ${secret}.*\\.dev\\.vars`));
        }
      }
      const { status, body } = await worker.send("/health");
      assert.deepEqual([status, body.status, body.checks.key], [503, "failing", false]);
    },
  );

  test(
    "a key may end in a newline, and may not be the admin's too",
    onlyOn("workerd"),
    async () => {
      await worker.restart({ vars: { PROMPTSIEVE_KEY: `${KEY}\n`, PROMPTSIEVE_ADMIN_KEY: KEY } });
      await worker.scan(json);
      const answer = await worker.send("/admin/stats", { headers: { [ADMIN]: KEY } });
      assert.deepEqual(refusal(answer), [503, "invalid_config"]);
    },
  );

  test("a listed origin may read answers and errors, but never stored data", async () => {
    await worker.restart({ vars: { PROMPTSIEVE_CORS_ORIGINS: `https://example.com, ${APP}` } });
    for (const path of CALLER_ROUTES) {
      const answer = await preflight(path, APP);
      assert.deepEqual([answer.status, allowedOrigin(answer)], [204, APP]);
      assert.equal(answer.headers.get("access-control-allow-headers"), CALLER);
    }
    for (const key of [KEY, "wrong"]) {
      const headers = { [CALLER]: key, origin: APP };
      assert.equal(allowedOrigin(await worker.send("/v1/scan", { json, headers })), APP);
    }
    assert.equal(allowedOrigin(await preflight("/v1/scan", `${APP}.example.org`)), null);
    const headers = { [ADMIN]: ADMIN_KEY, origin: APP };
    assert.equal(allowedOrigin(await worker.send("/admin/stats", { headers })), null);
  });

  test("each user and each address has a rate limit of its own", async () => {
    await worker.restart({ limits: { USER_LIMITER: 2, ADDRESS_LIMITER: 10 } });
    function scan(address, userId) {
      const headers = { [CALLER]: KEY, "cf-connecting-ip": address };
      return worker.send("/v1/scan", { json: { ...json, userId }, headers });
    }
    // A new period may begin on the way, so it can take twice the limit.
    async function untilRefused(limit, request) {
      for (let sent = 0; sent <= 2 * limit; sent++) {
        const answer = await request();
        if (answer.status === 200) continue;
        assert.ok(sent >= limit, `refused after ${sent}`);
        return [...refusal(answer), answer.headers.get("retry-after")];
      }
    }
    const byUser = await untilRefused(2, () => scan("192.0.2.1", "busy"));
    assert.deepEqual(byUser, [429, "rate_limited", "60"]);
    assert.equal((await scan("192.0.2.1", "quiet")).status, 200);
    assert.deepEqual(await untilRefused(10, () => scan("192.0.2.2")), [429, "rate_limited", "10"]);
    assert.equal((await scan("192.0.2.3")).status, 200);
  });

  test("the body limit can be set", async () => {
    await worker.restart({ vars: { PROMPTSIEVE_MAX_BODY_BYTES: 100 } });
    const send = (bytes) => worker.send("/v1/scan", { body: JSON.stringify(json).padEnd(bytes) });
    assert.equal((await send(100)).status, 200);
    assert.deepEqual(refusal(await send(101)), [413, "body_too_large"]);
  });
});
