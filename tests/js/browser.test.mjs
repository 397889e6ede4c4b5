// The default entry in headless browsers, served from dist/ as it is.

import assert from "node:assert/strict";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { inEachBrowser } from "./support/browsers.mjs";
import { root } from "./support/files.mjs";
import { ATTACK, ENTRIES, QUESTION } from "./support/guards.mjs";

const { exports } = JSON.parse(await readFile(join(root, "package.json"), "utf8"));

/** Serves /MODE/dist/..., where MODE says how the `.wasm` is answered. */
const server = createServer(async (request, response) => {
  const [, mode, file] = /^\/(\w+)\/(dist\/\w+\/\w+\.(?:js|wasm))$/.exec(request.url) ?? [];
  const send = (status, type, body) =>
    response.writeHead(status, { "content-type": type }).end(body);
  if (!file) return send(200, "text/html", "<!doctype html><title>test</title>");
  const body = await readFile(join(root, file));
  if (file.endsWith(".js")) return send(200, "text/javascript", body);
  if (mode === "missing") return send(404, "text/plain", "not found");
  return send(200, mode === "typed" ? "application/wasm" : "application/octet-stream", body);
});

inEachBrowser("the package", (browser) => {
  before(() => once(server.listen(0, "127.0.0.1"), "listening"));
  after(() => server.close().closeAllConnections());

  for (const entry of ENTRIES) {
    /** Runs `script` in a new page, and gives it the entry's address and the two texts. */
    async function inPage(mode, script) {
      const page = await browser.newPage();
      await page.goto(`http://127.0.0.1:${server.address().port}/`);
      const file = exports[entry.replace("promptsieve", ".")].default.default;
      const url = `/${mode}/${file.slice("./".length)}`;
      return page.evaluate(script, { url, texts: [ATTACK, QUESTION] }).finally(() => page.close());
    }

    for (const mode of ["typed", "untyped"]) {
      test(`${entry} loads a module that is served ${mode}`, async () => {
        const decisions = await inPage(mode, async ({ url, texts }) => {
          const guard = await (await import(url)).createGuard();
          guard.warmUp();
          return (await guard.detectBatch(texts)).map((verdict) => verdict.decision);
        });
        assert.deepEqual(decisions, ["block", "allow"]);
      });
    }

    test(`${entry} says when the module is missing`, async () => {
      const failure = await inPage("missing", async ({ url }) =>
        (await import(url)).createGuard().catch(({ code, message }) => `${code}: ${message}`),
      );
      assert.match(failure, /^load_failed: .*promptsieve\.wasm answered 404/);
    });

    test(`${entry} restarts after a trap on the main thread`, async () => {
      const results = await inPage("typed", async ({ url, texts: [attack] }) => {
        let instance;
        const keep = (started) => (instance = started);
        const { Instance, instantiate } = WebAssembly;
        WebAssembly.Instance = new Proxy(Instance, {
          construct: (_, args) => keep(new Instance(...args)),
        });
        WebAssembly.instantiate = (...args) => instantiate(...args).then(keep);

        const guard = await (await import(url)).createGuard();
        new Uint8Array(instance.exports.memory.buffer).fill(0xfe);
        const code = await guard.detect(attack).catch((error) => error.code);
        return [code, (await guard.detect(attack)).decision];
      });
      assert.deepEqual(results, ["internal", "block"]);
    });
  }
});
