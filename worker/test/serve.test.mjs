// What `promptsieve serve` adds to the gateway: its start, its keys, its pages, its metrics and its end.

import assert from "node:assert/strict";
import { once } from "node:events";
import { chmodSync, readdirSync, readFileSync, statSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { describe, test } from "node:test";
import { cli, folderWith, root } from "../../tests/js/support/files.mjs";
import { ATTACK, QUESTION } from "../../tests/js/support/guards.mjs";
import { APIS, sse } from "../../tests/js/support/providers.mjs";
import { startProvider } from "./direct.mjs";
import { BLOCKED, CONFIG } from "./rules.mjs";
import { assertRefused, serving } from "./serving.mjs";
import { ADMIN_KEY, eventually, KEY, onlyOn } from "./support.mjs";

const NO_KEYS = { PROMPTSIEVE_KEY: "", PROMPTSIEVE_ADMIN_KEY: "" };
const CHAT = `/openai${APIS.chat.path}`;
const SECRET = "hunter2";

describe("a start that cannot succeed gets one line", onlyOn("node"), () => {
  const cwd = folderWith({ file: "", "bad.json": '{"prest": "paranoid"}' });

  for (const [what, args, vars, line] of [
    ["an unknown flag", ["--prot", "1"], {}, /--prot.*serve --help/],
    ["a port out of range", ["--port", "70000"], {}, /--port must be a whole number/],
    ["an empty host", ["--host", ""], {}, /--host must not be empty/],
    ["no threads", ["--threads", "0"], {}, /--threads must be/],
    ["a limit of 0", ["--user-limit", "0"], {}, /--user-limit .* or off/],
    ["every address, without keys", ["--host", "0.0.0.0"], NO_KEYS, /set PROMPTSIEVE_KEY/],
    ["the same in IPv6", ["--host", "::"], NO_KEYS, /set PROMPTSIEVE_KEY/],
    ["one key for both", [], { PROMPTSIEVE_ADMIN_KEY: KEY }, /ADMIN_KEY must differ/],
    ["a file for a folder", ["--data", "file"], {}, /data folder .*file: it is a file/],
    ["a folder in a file", ["--data", "file/data"], {}, /part of its path is a file/],
    ["a missing config", ["--config", "none.json"], {}, /none\.json: no such file/],
    ["a bad config", ["--config", "bad.json"], {}, /bad\.json: .*prest/],
    ["a bad choice", [], { PROMPTSIEVE_MODE: SECRET }, /PROMPTSIEVE_MODE must be one of enforce/],
    ["a misspelt variable", [], { PROMPTSIEVE_MOED: SECRET }, /PROMPTSIEVE_MOED is not/],
    ["a bad setting", [], { PROMPTSIEVE_CONFIG_B: '{"prest": 1}' }, /CONFIG_B: .*prest/],
    [
      "a provider that is the server itself",
      ["--port", "8787"],
      { OPENAI_BASE_URL: "http://localhost:8787/openai/v1" },
      /OPENAI_BASE_URL leads back/,
    ],
  ]) {
    test(what, async () => {
      assert.doesNotMatch(await assertRefused(args, vars, line, { cwd }), RegExp(SECRET));
    });
  }

  test("a folder without the right to write", { skip: process.getuid?.() === 0 }, async () => {
    const data = folderWith();
    chmodSync(data, 0o500);
    await assertRefused(["--data", data], {}, /data folder .*: permission denied/);
  });

  test("a taken port, or a taken folder, however long its path", async (t) => {
    const data = join(folderWith(), "long ".repeat(30));
    const first = await serving(t, { data });
    const { port } = new URL(first.origin);
    await assertRefused(["--port", port], {}, RegExp(`127.0.0.1:${port}: the port is in use`));
    await assertRefused(["--data", data], {}, /another promptsieve server is using/);
    assert.equal((await first.scan({ text: ATTACK })).lacked, undefined);
  });
});

describe("promptsieve serve", onlyOn("node"), () => {
  test("makes keys once if it is given none, and keeps them out of a log", async (t) => {
    const data = folderWith();
    const file = join(data, "keys.env");
    const first = await serving(t, { data, vars: NO_KEYS });
    assert.match(first.origin, /^http:\/\/127\.0\.0\.1:/);
    const [key, adminKey] = readFileSync(file, "utf8").match(/\b[0-9a-f]{48}$/gm);
    assert.equal(statSync(file).mode & 0o777, 0o600);
    const { stdout } = await first.stop("SIGTERM");
    assert.ok(stdout.includes(file) && !stdout.includes(key) && !stdout.includes(adminKey));

    const second = await serving(t, { data, vars: NO_KEYS });
    const status = async (path, json, headers) =>
      (await second.fetch(path, json, { headers })).status;
    assert.equal(await status("/v1/scan", { text: QUESTION }, {}), 401);
    assert.equal(await status("/v1/scan", { text: QUESTION }, { "x-promptsieve-key": key }), 200);
    assert.equal(
      await status("/admin/stats", undefined, { "x-promptsieve-admin-key": adminKey }),
      200,
    );
  });

  test("given only the callers' key, keeps stored data closed", async (t) => {
    const data = folderWith();
    const vars = { PROMPTSIEVE_KEY: `${KEY}\n`, PROMPTSIEVE_ADMIN_KEY: "" };
    const server = await serving(t, { data, vars });
    await server.scan({ text: QUESTION });
    const { error } = await (await server.fetch("/admin/stats")).json();
    assert.match(error.message, /Set PROMPTSIEVE_ADMIN_KEY in the environment/);
    assert.equal((await server.fetch("/metrics", undefined, { headers: {} })).status, 401);
    assert.ok(!readdirSync(data).includes("keys.env"));
  });

  test("takes a configuration from a file", async (t) => {
    const cwd = folderWith({ "guard.json": JSON.stringify(CONFIG) });
    const server = await serving(t, { cwd, args: ["--config", "guard.json"] });
    assert.equal((await server.scan({ text: BLOCKED })).signals[0].id, "own");
  });

  test("has the rate limits of wrangler.toml", () => {
    const toml = readFileSync(join(root, "wrangler.toml"), "utf8");
    const help = cli(["serve", "--help"]).stdout;
    const limits = [...toml.matchAll(/"(\w+)_LIMITER".*?limit = (\d+), period = (\d+)/gs)];
    assert.equal(limits.length, 3);
    for (const [, name, limit, seconds] of limits) {
      const period = seconds === "60" ? "a minute" : `${seconds} seconds`;
      assert.match(
        help,
        RegExp(`--${name.toLowerCase()}-limit .* in ${period}: ${limit} by default`),
      );
    }
  });

  test("believes no header about the caller's address unless it is told to", async (t) => {
    const server = await serving(t, { args: ["--address-limit", "2"] });
    const statuses = [];
    for (let i = 0; i < 8; i++) {
      const headers = { "cf-connecting-ip": `192.0.2.${i}`, "x-forwarded-for": `192.0.2.${i}` };
      statuses.push((await server.fetch("/openapi.json", undefined, { headers })).status);
    }
    assert.ok(statuses.includes(429));
  });

  test("serves the pages under their headers, the modules in parts, and nothing else", async (t) => {
    const server = await serving(t);
    const page = await server.fetch("/dashboard?view=1");
    assert.equal(page.url, `${server.origin}/dashboard/`);
    assert.match(page.headers.get("content-security-policy"), /default-src 'none'/);
    for (const name of readdirSync(join(root, "www/dist")).filter((one) => /\.\w+$/.test(one))) {
      const response = await server.fetch(`/${name}`);
      const bytes = Buffer.from(await response.arrayBuffer());
      assert.ok(bytes.equals(readFileSync(join(root, "www/dist", name))), name);
      const headers = { "if-none-match": response.headers.get("etag") };
      assert.equal((await server.fetch(`/${name}`, undefined, { headers })).status, 304);
    }
    for (const path of ["/assets.json", "/_headers", "/constructor", "/dashboard/none.js"]) {
      assert.equal((await server.fetch(path)).status, 404, path);
    }
  });

  test("counts decisions and requests for Prometheus, under labels of its own", async (t) => {
    const server = await serving(t, { vars: { PROMPTSIEVE_CONFIG: CONFIG } });
    await server.scan({ texts: [BLOCKED, BLOCKED, QUESTION] });
    for (const path of ["/private-words", "/admin/reviews/private-words/x"])
      await server.fetch(path);
    const read = (headers) => server.fetch("/metrics", undefined, { headers });
    assert.equal((await read({ authorization: "Bearer wrong" })).status, 401);
    assert.equal((await read({ "x-promptsieve-admin-key": ADMIN_KEY })).status, 200);
    const response = await read({ authorization: `Bearer ${KEY}` });
    assert.match(response.headers.get("content-type"), /^text\/plain; version=0\.0\.4/);
    const text = await response.text();
    for (const line of [
      'promptsieve_decisions_total{decision="block"} 2',
      'promptsieve_decisions_total{decision="warn"} 0',
      'promptsieve_http_requests_total{route="/v1/scan",status="200"} 1',
      'promptsieve_http_requests_total{route="other",status="404"} 1',
      'promptsieve_http_request_duration_seconds_count{route="/v1/scan"} 1',
      "promptsieve_http_requests_open 1",
    ]) {
      assert.ok(text.split("\n").includes(line), line);
    }
    assert.match(text, /^process_resident_memory_bytes \d+$/m);
    assert.doesNotMatch(text, /private-words/);
  });
});

describe("on SIGTERM", onlyOn("node"), () => {
  /** A server with a stream under way, whose provider waits for `finish`. */
  async function withOpenStream(t, args) {
    const [first, ...rest] = APIS.chat.events(["Paris", " it is."]).map(sse);
    let finish;
    const provider = await startProvider((_, response) => {
      response.writeHead(200, { "content-type": "text/event-stream" }).write(first);
      finish = () => response.end(rest.join(""));
    });
    t.after(provider.close);
    const data = folderWith();
    const server = await serving(t, { data, args, vars: { OPENAI_BASE_URL: provider.origin } });
    const stream = await server.fetch(CHAT, { ...APIS.chat.ask(QUESTION), stream: true });
    // This leaves an idle connection, which must not hold the server up.
    await server.json("/health");
    server.child.kill("SIGTERM");
    await eventually(() => assert.match(server.output.stderr, /finishing open requests/));
    return { server, data, stream, finish };
  }

  test("open requests are finished, new ones refused, and the folder left tidy", async (t) => {
    const { server, data, stream, finish } = await withOpenStream(t, ["--grace", "3600"]);
    const [error] = await once(connect(new URL(server.origin).port, "127.0.0.1"), "error");
    assert.equal(error.code, "ECONNREFUSED");
    finish();
    assert.match(await stream.text(), /Paris.* it is\./s);
    const { status, stderr } = await server.ended;
    assert.deepEqual([status, stderr], [0, "promptsieve: SIGTERM: finishing open requests\n"]);
    assert.deepEqual(readdirSync(data), ["promptsieve.sqlite"]);
  });

  test("a request that outlasts --grace is cut, and that is said", async (t) => {
    const { server, stream } = await withOpenStream(t, ["--grace", "1"]);
    await assert.rejects(stream.text());
    assert.match((await server.ended).stderr, /stopped before every request had ended/);
  });

  test("another signal ends the wait", async (t) => {
    const { server } = await withOpenStream(t, ["--grace", "3600"]);
    const timer = setInterval(() => server.child.kill("SIGINT"), 100);
    t.after(() => clearInterval(timer));
    assert.match((await server.ended).stderr, /stopped before every request had ended/);
  });
});
