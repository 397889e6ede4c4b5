// The Worker with nothing of wrangler's on either side. Its harness puts a proxy in front, and sends
// the Worker's own requests through Node's fetch, which would hide how workerd treats aborts,
// compression and redirects, and would add to the time. On Node this is the server as it always is.

import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { root } from "../../scripts/lib/shell.mjs";
import { wranglerEnv } from "../../scripts/lib/wrangler.mjs";
import { folderWith } from "../../tests/js/support/files.mjs";
import { APIS, sse } from "../../tests/js/support/providers.mjs";
import { HOST, varsFor } from "./hosts/common.mjs";
import { startServer } from "./hosts/node.mjs";

// Before wrangler and Miniflare are loaded, to keep them off the network.
Object.assign(process.env, wranglerEnv);

const CONFIG = join(root, "wrangler.toml");

/** What `wrangler deploy` would upload. `remove()` deletes it. */
export function bundleWorker({ full = false } = {}) {
  if (HOST === "node") return { full, remove() {} };
  const folder = mkdtempSync(join(tmpdir(), "promptsieve-bundle-"));
  const wrangler = join(root, "worker/node_modules/wrangler/bin/wrangler.js");
  const alias = full ? [] : ["--alias", `promptsieve:${join(root, "dist/lite/workerd.js")}`];
  const args = ["deploy", "--dry-run", "--config", CONFIG, "--outdir", folder, ...alias];
  execFileSync(process.execPath, [wrangler, ...args], { stdio: "pipe" });
  const wasm = readdirSync(folder).filter((name) => name.endsWith(".wasm"));
  const modules = [
    { type: "ESModule", path: join(folder, "index.js") },
    ...wasm.map((name) => ({ type: "CompiledWasm", path: join(folder, name) })),
  ];
  return { folder, modules, remove: () => rmSync(folder, { recursive: true, force: true }) };
}

/** Every provider is `upstream`, an origin. The variables of wrangler.toml are not used. */
export async function startDirect(
  bundle,
  upstream,
  vars = {},
  { limiters = true, ...options } = {},
) {
  const bindings = { ...varsFor(upstream), ...vars };
  if (HOST === "node") {
    const limits = limiters ? {} : { ADDRESS_LIMITER: "off", USER_LIMITER: "off" };
    const server = await startServer(folderWith(), { vars: bindings, full: bundle.full, limits });
    return { ...server, close: server.stop };
  }
  const { unstable_getMiniflareWorkerOptions } = await import("wrangler");
  const { convertV4MiniflareOptions, Miniflare } = await import("miniflare");
  const { assets: _, ...real } = unstable_getMiniflareWorkerOptions(CONFIG).workerOptions;
  const worker = {
    ...real,
    name: "promptsieve",
    modulesRoot: bundle.folder,
    modules: bundle.modules,
    bindings,
    ...(limiters ? {} : { ratelimits: {} }),
    unsafeDirectSockets: [{ host: "127.0.0.1" }],
  };
  const all = { host: "127.0.0.1", cf: false, ...options, workers: [worker] };
  const miniflare = new Miniflare(convertV4MiniflareOptions(all));
  const { origin } = await miniflare.unsafeGetDirectURL();
  return { origin, miniflare, close: () => miniflare.dispose() };
}

/** Answers in the format of the route, as a stream if the request asks for one. */
export function saying(text) {
  return ({ url, body }, response) => {
    const api = Object.values(APIS).find(({ path }) => url.startsWith(path)) ?? APIS.chat;
    const isStream = body.includes('"stream":true');
    response.setHeader("content-type", isStream ? "text/event-stream" : "application/json");
    if (!isStream) return response.end(JSON.stringify(api.reply(text)));
    for (const event of api.events(text.match(/.{1,7}/gs))) response.write(sse(event));
    response.end();
  };
}

/** A provider on loopback. `answer` gets the request, with its body as text, and Node's response. */
export async function startProvider(answer) {
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    answer({ method, url, headers, body: (await buffer(request)).toString() }, response);
  });
  // Closing an idle connection just as the Worker takes it up again would fail a request.
  server.keepAliveTimeout = 0;
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const close = () => server.close().closeAllConnections();
  return { origin: `http://127.0.0.1:${server.address().port}`, close };
}
