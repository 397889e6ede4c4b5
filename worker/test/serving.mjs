// For the tests of what only `promptsieve serve` has.

import assert from "node:assert/strict";
import { folderWith } from "../../tests/js/support/files.mjs";
import { ADMIN_KEY, KEY, varsFor } from "./hosts/common.mjs";
import { spawnServer } from "./hosts/node.mjs";

const QUICK = ["--port", "0", "--lite", "--threads", "1"];
const HEADERS = { "x-promptsieve-key": KEY, "x-promptsieve-admin-key": ADMIN_KEY };

/** A running server, which ends with the test. */
export async function serving(t, { data = folderWith(), vars, args = [], ...options } = {}) {
  const server = spawnServer(
    [...QUICK, "--data", data, ...args],
    { ...varsFor(), ...vars },
    options,
  );
  t.after(() => server.stop());
  const origin = await server.ready;
  const send = (path, json, init) =>
    fetch(origin + path, {
      method: json ? "POST" : "GET",
      headers: HEADERS,
      body: JSON.stringify(json),
      ...init,
    });
  async function json(path, body) {
    const response = await send(path, body);
    assert.equal(response.status, 200, path);
    return response.json();
  }
  return { ...server, origin, fetch: send, json, scan: (body) => json("/v1/scan", body) };
}

/** The server must end at once, with status 2 and one line. Later flags replace earlier ones. */
export async function assertRefused(args, vars, line, options) {
  const all = [...QUICK, "--data", folderWith(), ...args];
  const server = spawnServer(all, { ...varsFor(), ...vars }, options);
  server.ready.then(
    () => server.stop(),
    () => {},
  );
  const { status, stdout, stderr } = await server.ended;
  assert.deepEqual([status, stdout], [2, ""], stderr);
  assert.match(stderr, /^promptsieve: .+\n$/);
  assert.match(stderr, line);
  return stderr;
}
