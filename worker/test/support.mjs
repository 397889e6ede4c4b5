// The gateway under test, on the host that GATEWAY_HOST names. `npm test` runs every file on both.

import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { root } from "../../scripts/lib/shell.mjs";
import { ADMIN_KEY, HOST, KEY } from "./hosts/common.mjs";

export { ADMIN_KEY, HOST, KEY, onlyOn } from "./hosts/common.mjs";

const { createHost } = await import(`./hosts/${HOST}.mjs`);

/**
 * A Worker to `start()` and `close()`. `options`, or a function that gives them at the start:
 * - `vars`: variables and secrets, which a Worker cannot tell apart. `""` unsets one.
 * - `full`: the module with the transformer. Lite is the default, because it starts sooner.
 * - `limits`: requests a minute, by the name of a rate limiter.
 * - `config`: keys that replace those of wrangler.toml. On Node only `main` counts.
 * - `others`: the configs of more Workers, in workerd.
 */
function createWorker(options = {}) {
  const host = createHost();
  let home;
  let started;

  const worker = {
    /** wrangler's test harness. On Node it has only `getLogs`. */
    server: host.server,
    /** Such as http://127.0.0.1:40000, once it has started. */
    origin: "",

    async start() {
      home = mkdtempSync(join(tmpdir(), "promptsieve-worker-"));
      started = typeof options === "function" ? await options() : options;
      await worker.restart();
      return worker;
    },

    /** A new process on the same storage, with these options over the first ones. */
    async restart(changes = {}) {
      const vars = { ...started.vars, ...changes.vars };
      worker.origin = await host.start(home, { ...started, ...changes, vars });
    },

    async close() {
      await host.close();
      if (home) rmSync(home, { recursive: true, force: true });
    },

    /** With the key that the path needs, unless `headers` is given. `json` makes it a POST. */
    async send(path, { json, ...init } = {}) {
      const headers = path.startsWith("/admin")
        ? { "x-promptsieve-admin-key": ADMIN_KEY }
        : { "x-promptsieve-key": KEY };
      const method = json === undefined && init.body === undefined ? "GET" : "POST";
      const request = { method, headers, body: JSON.stringify(json), duplex: "half", ...init };
      const response = await host.fetch(path, request);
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
    sql: host.sql,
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
