// Starts the real Worker, from the real wrangler.toml, in real workerd. wrangler's harness sends
// the Worker's own requests through Node's fetch, so a dead host shows as a 500 and not as an error.

import { join } from "node:path";
import { root } from "../../../scripts/lib/shell.mjs";
import { wranglerEnv } from "../../../scripts/lib/wrangler.mjs";
import { varsFor } from "./common.mjs";

Object.assign(process.env, wranglerEnv);
const { createTestHarness, experimental_readRawConfig } = await import("wrangler");

function workersOf({ vars, full = false, limits = {}, config, others = [] }) {
  const { rawConfig: real } = experimental_readRawConfig({ config: join(root, "wrangler.toml") });
  const gateway = {
    ...real,
    main: join(root, real.main),
    assets: { ...real.assets, directory: join(root, real.assets.directory) },
    alias: full ? {} : { promptsieve: join(root, "dist/lite/workerd.js") },
    vars: { ...varsFor(), ...vars },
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

export function createHost() {
  const server = createTestHarness();
  return {
    server,
    /** In a folder of its own, wrangler finds no developer's .dev.vars. */
    async start(home, options) {
      await server.update({ root: home, workers: workersOf(options) });
      return (await server.listen()).url.origin;
    },
    close: () => server.close(),
    fetch: (path, init) => server.getWorker().fetch(path, init),
    async sql(className, name, query) {
      return (await server.getWorker().getDurableObjectStorage(className, { name })).exec(query);
    },
  };
}
