import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { runInNewContext } from "node:vm";
import { PromptsieveError } from "promptsieve/lite";
import { ATTACK, ENTRIES, failsWith, pattern } from "./support/guards.mjs";

const require = createRequire(import.meta.url);
const path = require.resolve("promptsieve/lite.wasm");
const bytes = readFileSync(path);

let copies = 0;
/** A copy of the entry that has loaded nothing yet. */
const freshEntry = () => import(`${import.meta.resolve("promptsieve/lite")}?copy=${copies++}`);

const SOURCES = {
  "a Module": () => new WebAssembly.Module(bytes),
  "a Buffer": () => bytes,
  "an ArrayBuffer": () => new Uint8Array(bytes).buffer,
  "a path": () => path,
  "a URL": () => pathToFileURL(path),
  "a Response": () => new Response(bytes, { headers: { "content-type": "application/wasm" } }),
  "a Response of another type": () => new Response(bytes),
  "a promise": async () => new Response(bytes),
};

for (const [name, source] of Object.entries(SOURCES)) {
  test(`options.wasm may be ${name}`, async () => {
    const { createGuard } = await freshEntry();
    assert.equal((await createGuard({}, { wasm: source() })).detectSync(ATTACK).blocked, true);
  });
}

const EMPTY_MODULE = Buffer.from("\0asm\x01\0\0\0");
const OTHER_BUILD = Buffer.concat([bytes.subarray(0, -8), Buffer.from("00000000")]);

for (const [name, options, code, message] of [
  ["a missing file", { wasm: "nowhere.wasm" }, "load_failed", /nowhere\.wasm/],
  ["a 404", { wasm: new Response("", { status: 404 }) }, "load_failed", /404/],
  ["a web page", { wasm: new Response("<!doctype html>") }, "load_failed", /magic/],
  ["another module", { wasm: EMPTY_MODULE }, "load_failed", /needs build lite-/],
  ["another build", { wasm: OTHER_BUILD }, "load_failed", /not lite-00000000/],
  ["a number", { wasm: 7 }, "invalid_config", /options\.wasm/],
  ["a plain object", { wasm: {} }, "invalid_config", /options\.wasm/],
  ["an unknown option", { wasmUrl: path }, "invalid_config", /options\.wasmUrl/],
  ["a path as the options", path, "invalid_config", /options must be an object/],
]) {
  test(`loading fails for ${name}, and the next try works`, async () => {
    const { createGuard } = await freshEntry();
    await assert.rejects(createGuard({}, options), failsWith(code, message));
    assert.equal((await createGuard()).detectSync(ATTACK).blocked, true);
  });
}

for (const entry of ENTRIES) {
  test(`${entry} can be required, and its errors are instances of the imported class`, async () => {
    // Newer versions of Node would also require an ES module, which older ones and Jest cannot.
    assert.match(require.resolve(entry), /\.cjs$/);
    const guard = await require(entry).createGuard();
    assert.equal(guard.detectSync(ATTACK).blocked, true);
    await assert.rejects(guard.detect(7), PromptsieveError);
  });
}

test("runs in a realm of its own, as under Jest, with arguments from another", async () => {
  const __filename = require.resolve("promptsieve/lite");
  const module = { exports: {} };
  const globals = { TextDecoder, TextEncoder, URL, performance, crypto, setTimeout };
  runInNewContext(readFileSync(__filename, "utf8"), { module, require, __filename, ...globals });
  const guard = await module.exports.createGuard({ customPatterns: [pattern([/zebra/])] });
  const [verdict] = await guard.detectBatch(["a zebra"], { channel: "document" });
  assert.equal(verdict.blocked, true);
  assert.throws(() => guard.updateConfig({ nonsense: 1 }), failsWith("invalid_config"));
});
