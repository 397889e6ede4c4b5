import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { QUESTION } from "../../tests/js/support/guards.mjs";
import { failure, KEY, provider, says, scored, shown } from "../../tests/js/support/judges.mjs";
import { entry, eventually, onlyOn, useWorker } from "./support.mjs";

const worker = useWorker({ config: { main: entry("inside.js") } });
const SECRET = "hunter2";

describe("a bad value", () => {
  // A start for each would take a minute, so most are given straight to the Worker's reader.
  for (const [name, value, others] of [
    ["PROMPTSIEVE_CONFIG", `{"preset": ${SECRET}}`],
    ["PROMPTSIEVE_CONFIG", "[]"],
    ["PROMPTSIEVE_CONFIG", { sessions: { sessionTtlMs: 3_600_001 } }],
    ["PROMPTSIEVE_CONFIG", { sessions: { maxUsers: 1 } }],
    ["PROMPTSIEVE_CONFIG_B", SECRET],
    ["PROMPTSIEVE_B_PERCENT", "101", { PROMPTSIEVE_CONFIG_B: "{}" }],
    ["PROMPTSIEVE_B_PERCENT", "10"],
    ["PROMPTSIEVE_JUDGE", SECRET],
    ["PROMPTSIEVE_JUDGE_KEY", SECRET],
    ["PROMPTSIEVE_JUDGE_KEY", SECRET, { PROMPTSIEVE_JUDGE: { judges: [] } }],
    ["OPENAI_BASE_URL", "example.com"],
    ["ANTHROPIC_BASE_URL", `https://me:${SECRET}@example.com`],
    ["PROMPTSIEVE_MODE", "enforced"],
    ["PROMPTSIEVE_SCAN_OUTPUT", "yes"],
    ["PROMPTSIEVE_TRUST_SYSTEM", 0],
    ["PROMPTSIEVE_TRUST_TOOLS", "list_issues get_time"],
    ["PROMPTSIEVE_TRUST_RESULTS", true],
    ["PROMPTSIEVE_ON_INCOMPLETE", "warn"],
    ["PROMPTSIEVE_ON_UNKNOWN_ROUTE", "allow"],
    ["PROMPTSIEVE_MAX_BODY_BYTES", "1MB"],
    ["PROMPTSIEVE_CORS_ORIGINS", "https://example.com/app"],
    ["PROMPTSIEVE_STORE_TEXT", "on"],
    ["PROMPTSIEVE_RETENTION_DAYS", "0"],
    ["PROMPTSIEVE_STORAGE_TIMEOUT_MS", "-1"],
    ["PROMPTSIEVE_ALERT_URL", "ftp://example.com", { PROMPTSIEVE_ALERT_SECRET: SECRET }],
    ["PROMPTSIEVE_ALERT_URL", `https://example.com/${SECRET}`],
    ["PROMPTSIEVE_STORE_TXET", "true"],
  ]) {
    test(`of ${name} is named and not repeated: ${JSON.stringify(value)}`, async () => {
      const json = { ...others, [name]: value };
      const { status, body } = await worker.send("/inside/settings", { json });
      assert.deepEqual([status, body.error?.code], [503, "invalid_config"]);
      assert.match(body.error.message, RegExp(`^${name}\\b`));
      assert.doesNotMatch(body.error.message, RegExp(SECRET));
    });
  }

  const judge = { provider: "openai", model: "small", baseUrl: "http://127.0.0.1:0" };
  for (const [name, value, reason] of [
    ["PROMPTSIEVE_MODE", "enforced", /one of enforce/],
    ["PROMPTSIEVE_CONFIG", { cascade: { llmJudge: [90, 10] } }, /cascade\.llmJudge/],
    ["PROMPTSIEVE_CONFIG_B", '{"prest": "paranoid"}', /prest/],
    ["PROMPTSIEVE_JUDGE", { ...judge, provider: "opnai" }, /opnai/],
  ]) {
    test(
      `of ${name} stops every route, and only a key's holder is told why`,
      onlyOn("workerd"),
      async () => {
        await worker.restart({ vars: { PROMPTSIEVE_JUDGE: judge, [name]: value } });
        const json = { text: QUESTION };
        for (const [path, init] of [["/v1/scan", { json }], ["/admin/reviews"], ["/health"]]) {
          const { status, body } = await worker.send(path, init);
          assert.deepEqual([status, body.error.code], [503, "invalid_config"]);
          assert.match(body.error.message, RegExp(`^${name}\\b`));
          assert.equal(reason.test(body.error.message), path !== "/health", body.error.message);
        }
        assert.equal((await worker.send("/v1/scan", { json, headers: {} })).status, 401);
      },
    );
  }
});

describe("a judge from variables", () => {
  async function startWith(mock, fields, vars) {
    const judge = mock.judge({ apiKey: undefined, timeoutMs: 60_000, maxRetries: 0, ...fields });
    await worker.restart({
      vars: {
        PROMPTSIEVE_CONFIG: JSON.stringify(scored({ okapi: 50 })),
        PROMPTSIEVE_JUDGE: JSON.stringify(judge),
        PROMPTSIEVE_JUDGE_KEY: KEY,
        ...vars,
      },
    });
  }

  test("settles an unsure text, and is counted", async (t) => {
    const mock = await provider(t, says("THREAT"), says("SAFE"), failure(401));
    await startWith(mock);
    const ids = { sessionId: "s", userId: "u" };
    assert.equal((await worker.scan({ text: "okapi 1", ...ids })).decision, "block");
    assert.equal((await worker.scan({ text: "okapi 2" })).decision, "allow");
    const failed = await worker.scan({ text: "okapi 3" });
    assert.deepEqual([failed.decision, failed.complete], ["warn", false]);
    await worker.scan({ text: QUESTION });

    assert.deepEqual(
      mock.requests.map((request) => [request.headers.authorization, shown(request).text]),
      [1, 2, 3].map((n) => [`Bearer ${KEY}`, `okapi ${n}`]),
    );
    const { judged, judgeFailed } = (await worker.ok("/admin/stats")).totals;
    assert.deepEqual([judged, judgeFailed], [2, 1]);
    assert.ok(!JSON.stringify([failed, worker.server.getLogs()]).includes(KEY));
  });

  test("is asked about one user's documents at the same time", async (t) => {
    const mock = await provider(t, async () => {
      await eventually(() => assert.equal(mock.requests.length, 2));
      return says("THREAT");
    });
    await startWith(mock);
    const context = { channel: "document", sessionId: "s", userId: "u" };
    const scans = ["okapi 1", "okapi 2"].map((text) => worker.scan({ text, ...context }));
    for (const verdict of await Promise.all(scans)) assert.equal(verdict.decision, "block");
  });

  test("is not taken for hung storage when it is slow", async (t) => {
    const mock = await provider(t, () => sleep(7000, says("THREAT")));
    await startWith(mock, {}, { PROMPTSIEVE_STORAGE_TIMEOUT_MS: 3000 });
    const verdict = await worker.scan({ text: "okapi", sessionId: "slow", userId: "slow" });
    assert.deepEqual([verdict.decision, verdict.complete], ["block", true]);
  });
});
