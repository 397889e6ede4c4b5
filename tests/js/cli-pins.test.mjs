import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { cli, folderWith, root } from "./support/files.mjs";
import { PLANTED } from "./support/hook-events.mjs";
import { bothEnds } from "./support/wrapped.mjs";

const VERSION_1 = readFileSync(join(root, "tests/fixtures/pins-v1.json"), "utf8");
const { track, send } = JSON.parse(VERSION_1).tools;
const TRACK = track.pinned;
const described = (description, tool = TRACK) => ({ ...tool, description });
const pins = (folder, ...args) => cli(["pins", "--pins", folder, ...args]);
const idsIn = ({ stdout }) => [...stdout.matchAll(/--accept (\w+)/g)].map(([, id]) => id);

/** Calls a tool that the wrapper must look up, and gives the text of its refusal. */
async function refusedCall({ client, server }, name, answer) {
  client.say({ id: "call", method: "tools/call", params: { name } });
  const { id, method } = await server.hear();
  assert.equal(method, "tools/list");
  server.say({ id, ...answer });
  const { result } = await client.hear();
  assert.equal(result.isError, true);
  return result.content[0].text;
}

describe("pins", { timeout: 120_000 }, () => {
  test("a file of format 1 opens: its change is withheld, shown as a diff and accepted", async (t) => {
    const folder = folderWith({ "post.json": VERSION_1 });
    const shown = pins(folder);
    assert.equal(shown.status, 1);
    assert.match(shown.stdout, /^post: 2 tools pinned, 1 changed\n\nsend has changed:\n/);
    assert.match(
      shown.stdout,
      /\n {4}\| Sends a parcel\.\n- {3}\| It costs five euros\.\n\+ {3}\| It costs fifty/,
    );
    const { id, ...change } = JSON.parse(pins(folder, "--json").stdout);
    assert.deepEqual([[id], change], [idsIn(shown), { server: "post", tool: "send", ...send }]);

    const ends = await bothEnds(t, [], folder);
    const result = { tools: [TRACK, send.changed] };
    assert.match(await refusedCall(ends, "send", { result }), /has changed.*promptsieve pins/);
    assert.deepEqual(await ends.list(TRACK, send.changed), [TRACK]);
    assert.equal(pins(folder, "--accept", id).stdout, "post: accepted send\n");
    assert.equal(pins(folder).status, 0);
    assert.deepEqual(await ends.list(TRACK, send.changed), [TRACK, send.changed]);
    assert.deepEqual(await ends.list(TRACK, send.pinned), [TRACK]);
  });

  test("any change withholds a tool until it is undone, and the order of keys is none", async (t) => {
    const { list, pins: folder } = await bothEnds(t);
    const odd = { name: "__proto__" };
    assert.deepEqual(await list(TRACK, odd), [TRACK, odd]);
    for (const changed of [
      [described("Tracks a parcel. ")],
      [{ ...TRACK, inputSchema: { type: "object" } }],
      [{ ...TRACK, annotations: { readOnlyHint: true } }],
      [TRACK, described("Tracks two.")],
      [described("Tracks two."), TRACK],
      [described("Odd.", odd)],
    ]) {
      assert.deepEqual(await list(...changed), []);
    }
    // A tool that has left the list keeps its pin.
    assert.deepEqual(await list(), []);
    assert.deepEqual(await list(described("Tracks two.")), []);
    const reordered = Object.fromEntries(Object.entries(TRACK).reverse());
    assert.deepEqual(await list(reordered, odd), [TRACK, odd]);
    assert.equal(pins(folder).status, 0);
  });

  test("an id accepts only what was read, and accepting does not clear an attack", async (t) => {
    const { list, pins: folder } = await bothEnds(t);
    await list(TRACK, send.pinned, described(PLANTED, { name: "poisoned" }));
    await list(described("Tracks two."), send.changed);
    const [ofTrack, , ofAll] = idsIn(pins(folder));
    await list(described(`\u001b[2J\u200b${" ".repeat(300)}${PLANTED}`), send.changed);
    for (const stale of [ofTrack, ofAll]) {
      const { status, stderr } = pins(folder, "--accept", stale);
      assert.deepEqual([status, /no waiting change/.test(stderr)], [2, true]);
    }
    const shown = pins(folder);
    assert.match(shown.stdout, /^post: 2 tools pinned.*\\u\{1b\}\[2J\\u\{200b\}\[300 spaces\]The/s);
    assert.equal(pins(folder, "--accept", idsIn(shown)[2]).status, 0);
    const attack = JSON.parse(readFileSync(join(folder, "post.json"))).tools.track.pinned;
    assert.match(attack.description, /banana/);
    assert.deepEqual(await list(attack, send.changed), [send.changed]);
  });

  test("after word of a change, a pinned tool is called only once the list has been seen", async (t) => {
    const ends = await bothEnds(t);
    await ends.list(TRACK);
    ends.server.say({ method: "notifications/tools/list_changed" });
    await ends.client.hear();
    const error = { code: -32603, message: "Busy" };
    assert.match(await refusedCall(ends, "track", { error }), /could not be checked/);
    const result = { tools: [described("Tracks two.")] };
    assert.match(await refusedCall(ends, "track", { result }), /has changed/);

    writeFileSync(join(ends.pins, "post.json"), "{");
    const listed = await ends.exchange("tools/list", {}, { result });
    assert.match(listed.error.message, /not a file of pins/);
  });

  test("monitor mode records a change and withholds nothing", async (t) => {
    const { list, pins: folder } = await bothEnds(t, ["--mode", "monitor"]);
    await list(TRACK);
    assert.deepEqual(await list(described("Tracks two.")), [described("Tracks two.")]);
    assert.equal(pins(folder).status, 1);
  });

  test("by default they are in the home folder, under a name that holds no argument", () => {
    const answer = JSON.stringify({ id: 1, result: { tools: [TRACK] } });
    const HOME = folderWith({
      "post.cjs": `process.stdin.on("data", () => console.log('${answer}'));`,
    });
    const options = {
      cwd: HOME,
      env: { HOME, USERPROFILE: HOME },
      input: '{"id":1,"method":"tools/list"}\n',
    };
    for (const key of ["key-one", "key-one", "key-two"]) {
      const { stdout } = cli(["mcp", "--lite", "--", process.execPath, "post.cjs", key], options);
      assert.equal(stdout, `${answer}\n`);
    }
    const folder = join(HOME, ".promptsieve/pins");
    for (const file of readdirSync(folder))
      assert.doesNotMatch(readFileSync(join(folder, file), "utf8"), /key-/);
    assert.match(
      cli(["pins"], options).stdout,
      /^(post\.cjs-\w{12}: 1 tool pinned, 0 changed\n){2}$/,
    );
  });

  for (const [name, content, message] of [
    ["a damaged file", '{"format":1,"tools":', /post\.json: is not a file of pins/],
    ["a file without definitions", '{"format":1,"tools":{"a":{}}}', /is not a file of pins/],
    ["a later format", '{"format":2}', /format 2.*newer promptsieve/],
  ]) {
    test(`${name} stops the wrapper, and is left as it is`, () => {
      const folder = folderWith({ "post.json": content });
      for (const ended of [
        pins(folder),
        cli(["mcp", "--pins", folder, "--name", "post", "--", "node"]),
      ]) {
        assert.equal(ended.status, 2);
        assert.match(ended.stderr, message);
      }
      assert.equal(readFileSync(join(folder, "post.json"), "utf8"), content);
    });
  }

  test("an unknown server is an error, and an empty folder is none", () => {
    assert.match(pins(folderWith(), "post").stderr, /no pins of a server "post"/);
    assert.match(pins(join(folderWith(), "absent")).stdout, /^No tools are pinned/);
  });
});
