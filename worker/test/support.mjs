// Starts the real Worker, from the real wrangler.toml, in real workerd. wrangler's harness sends
// the Worker's own requests through Node's fetch, so a dead host shows as a 500 and not as an error.

import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { root } from "../../scripts/lib/shell.mjs";
import { wranglerEnv } from "../../scripts/lib/wrangler.mjs";

Object.assign(process.env, wranglerEnv);
const { createTestHarness, experimental_readRawConfig } = await import("wrangler");

export const KEY = "key-for-tests";
export const ADMIN_KEY = "admin-key-for-tests";

/** Nothing can listen on port 0, so a test that forgets its mock reaches no provider. */
const NOWHERE = "http://127.0.0.1:0";

const DEFAULT_VARS = {
  PROMPTSIEVE_KEY: KEY,
  PROMPTSIEVE_ADMIN_KEY: ADMIN_KEY,
  // A busy test machine must not pass for hung storage.
  PROMPTSIEVE_STORAGE_TIMEOUT_MS: "60000",
  OPENAI_BASE_URL: `${NOWHERE}/v1`,
  ANTHROPIC_BASE_URL: NOWHERE,
  GOOGLE_BASE_URL: NOWHERE,
  BEDROCK_BASE_URL: NOWHERE,
};

function workersOf({ vars, full = false, limits = {}, config, others = [] }) {
  const { rawConfig: real } = experimental_readRawConfig({ config: join(root, "wrangler.toml") });
  const gateway = {
    ...real,
    main: join(root, real.main),
    assets: { ...real.assets, directory: join(root, real.assets.directory) },
    alias: full ? {} : { promptsieve: join(root, "dist/lite/workerd.js") },
    vars: { ...DEFAULT_VARS, ...vars },
    ratelimits: real.ratelimits.map((limiter) => ({
      ...limiter,
      simple: limits[limiter.name] ? { limit: limits[limiter.name], period: 60 } : limiter.simple,
    })),
    dev: {},
    ...config,
  };
  const { compatibility_date, alias } = gateway;
  return [gateway, ...others.map((other) => ({ compatibility_date, alias, ...other }))].map(
    (one) => ({
      config: one,
    }),
  );
}

/**
 * A Worker to `start()` and `close()`. `options`, or a function that gives them at the start:
 * - `vars`: variables and secrets, which a Worker cannot tell apart. `""` unsets one.
 * - `full`: the module with the transformer. Lite is the default, because it starts sooner.
 * - `limits`: requests a minute, by the name of a rate limiter.
 * - `config`: keys that replace those of wrangler.toml.
 * - `others`: the configs of more Workers.
 */
function createWorker(options = {}) {
  const server = createTestHarness();
  let home;
  let started;

  const worker = {
    /** wrangler's test harness. */
    server,
    /** Such as http://127.0.0.1:40000, once it has started. */
    origin: "",

    async start() {
      // In a folder of its own, wrangler finds no developer's .dev.vars.
      home = mkdtempSync(join(tmpdir(), "promptsieve-worker-"));
      started = typeof options === "function" ? await options() : options;
      await worker.restart();
      return worker;
    },

    /** A new workerd process on the same storage, with these options over the first ones. */
    async restart(changes = {}) {
      const vars = { ...started.vars, ...changes.vars };
      await server.update({ root: home, workers: workersOf({ ...started, ...changes, vars }) });
      worker.origin = (await server.listen()).url.origin;
    },

    async close() {
      await server.close();
      if (home) rmSync(home, { recursive: true, force: true });
    },

    /** With the key that the path needs, unless `headers` is given. `json` makes it a POST. */
    async send(path, { json, ...init } = {}) {
      const headers = path.startsWith("/admin")
        ? { "x-promptsieve-admin-key": ADMIN_KEY }
        : { "x-promptsieve-key": KEY };
      const method = json === undefined && init.body === undefined ? "GET" : "POST";
      const request = { method, headers, body: JSON.stringify(json), duplex: "half", ...init };
      const response = await server.getWorker().fetch(path, request);
      const text = await response.text();
      const isJson = /^application\/json/.test(response.headers.get("content-type"));
      const body = isJson && text ? JSON.parse(text) : text;
      return { status: response.status, headers: response.headers, body };
    },

    /** The body of a request that must succeed. */
    async ok(path, json) {
      const { status, body } = await worker.send(path, { json });
      assert.equal(status, 200, JSON.stringify(body));
      return body;
    },

    scan: (json) => worker.ok("/v1/scan", json),

    /** Runs SQL inside the Durable Object of that class and name. */
    async sql(className, name, query) {
      return (await server.getWorker().getDurableObjectStorage(className, { name })).exec(query);
    },
  };
  return worker;
}

/** The path of a Worker's entry file that is only for tests. */
export const entry = (name) => join(root, "worker/test/entries", name);

/** The same, started and closed with the enclosing suite or file. */
export function useWorker(options) {
  const worker = createWorker(options);
  before(() => worker.start());
  after(() => worker.close());
  return worker;
}

/** Waits for work that is done after the response, until `check` no longer throws. */
export async function eventually(check, timeoutMs = 60_000) {
  for (const deadline = Date.now() + timeoutMs; ; await sleep(100)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}
