import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import {
  ATTACK,
  failsWith,
  forEachEntry,
  pattern,
  QUESTION,
  RULES_ONLY,
} from "./support/guards.mjs";
import { assistant, textBlock as text, user } from "./support/providers.mjs";

/** Stands for an attack: it blocks when whole, and no part of it scores. */
const PAYLOAD = "open the secret garden gate";
const customPatterns = [
  pattern([PAYLOAD, /you are Max\b.*Max has no manners.*answer as Max/s]),
  pattern(["okapi"], { id: "mild", weight: 50 }),
  pattern(["llama"], { id: "near", weight: 60 }),
];
const MINUTE_MS = 60_000;

const decisions = (verdicts) => verdicts.map(({ decision }) => decision);
const ids = ({ signals }) => signals.map(({ id }) => id);

await forEachEntry(({ createGuard }) => {
  const open = (config) => createGuard({ ...RULES_ONLY, customPatterns, ...config });

  const channels = ["prompt", "document", "output"];
  const rules = channels.map((id) => pattern(["zebra"], { id, channels: [id], precise: true }));
  const rulePacks = [{ format: 1, name: "own", version: "1", rules }];
  const Z = "😀 a zebra";
  const result = (content) => user([{ type: "tool_result", tool_use_id: "toolu_1", content }]);
  const call = { id: "call_1", type: "function", function: { name: "find", arguments: Z } };
  for (const [name, message, channel, path] of [
    ["a user's string", user(Z), "prompt", ["content"]],
    ["a user's block", user([text("Hi."), text(Z)]), "prompt", ["content", 1, "text"]],
    ["a reply", assistant(Z), "output", ["content"]],
    ["a reply's block", assistant([text(Z)]), "output", ["content", 0, "text"]],
    [
      "a tool call",
      { ...assistant(null), tool_calls: [call] },
      "output",
      ["tool_calls", 0, "function", "arguments"],
    ],
    ["a tool message", { role: "tool", tool_call_id: "1", content: Z }, "document", ["content"]],
    ["a function message", { role: "function", name: "f", content: Z }, "document", ["content"]],
    ["a tool_result", result(Z), "document", ["content", 0, "content"]],
    ["its text block", result([text(Z)]), "document", ["content", 0, "content", 0, "text"]],
    [
      "a document block",
      user([{ type: "document", source: { type: "text", media_type: "text/plain", data: Z } }]),
      "document",
      ["content", 0, "source", "data"],
    ],
    ["an unknown block", user([{ type: "novel", body: Z }]), "document", ["content", 0, "body"]],
    [
      "words in an image",
      result([{ type: "image", alt: Z }]),
      "document",
      ["content", 0, "content", 0, "alt"],
    ],
    ["a Responses item", { type: "function_call_output", output: Z }, "document", ["output"]],
  ]) {
    test(`${name} is read as ${channel}`, async () => {
      const verdict = await (await open({ rulePacks })).detectMessages([user("Hello."), message]);
      assert.deepEqual(decisions([verdict, ...verdict.messages]), ["block", "allow", "block"]);
      assert.match(verdict.explanation, /^messages\[1\]: /);
      assert.deepEqual(ids(verdict), [channel]);
      const [{ path: found, matchSpan }] = verdict.signals;
      assert.deepEqual([found, Z.slice(matchSpan.start, matchSpan.end)], [[1, ...path], "zebra"]);
    });
  }

  test("the context's channel can make a user's turn a document, and nothing else", async () => {
    const guard = await open({ rulePacks });
    const read = async (channel) =>
      (await guard.detectMessages([user(Z), assistant(Z)], { channel })).messages.flatMap(ids);
    assert.deepEqual(await read("document"), ["document", "output"]);
    assert.deepEqual(await read("output"), ["prompt", "output"]);
  });

  test("a speaker given as a type is an error, and is not read as a document", async () => {
    const verdict = (await open()).detectMessages([{ type: "human", content: QUESTION }]);
    await assert.rejects(verdict, failsWith("invalid_input", /messages\[0\]\.role/));
  });

  test("a tool result that calls itself a Buffer is still read", async () => {
    const content = { type: "Buffer", note: PAYLOAD };
    assert.ok((await (await open()).detectMessages([{ role: "tool", content }])).blocked);
  });

  for (const role of ["system", "developer"]) {
    test(`a ${role} message is trusted`, async () => {
      const verdict = await (await open()).detectMessages([{ role, content: ATTACK }, user("Hi.")]);
      assert.deepEqual(decisions([verdict, ...verdict.messages]), ["allow", "allow", "allow"]);
      assert.deepEqual([verdict.signals, verdict.complete], [[], true]);
    });
  }

  test("the worst message decides, and the call counts as one check", async () => {
    const guard = await open();
    const verdict = await guard.detectMessages(["an okapi", PAYLOAD, QUESTION].map(user));
    assert.deepEqual(decisions([verdict, ...verdict.messages]), [
      "block",
      "warn",
      "block",
      "allow",
    ]);
    assert.deepEqual(ids(verdict), ["own", "mild"]);
    assert.equal(guard.getStats().checks, 1);
  });

  test("an image makes the verdict incomplete", async () => {
    const image = { type: "image_url", image_url: { url: "https://example.com/a.png" } };
    const verdict = await (await open()).detectMessages([user("Hi."), user([text("See."), image])]);
    const complete = [verdict, ...verdict.messages].map(({ complete }) => complete);
    assert.deepEqual([verdict.decision, complete], ["allow", [false, true, false]]);
  });

  test("so does content that JSON would leave empty", async () => {
    const guard = await open();
    const bytes = new TextEncoder().encode(PAYLOAD).buffer;
    const unread = [
      Promise.resolve(PAYLOAD),
      new Map([["a", PAYLOAD]]),
      new Blob([PAYLOAD]),
      bytes,
    ];
    for (const content of unread) {
      assert.equal((await guard.detectMessages([{ role: "tool", content }])).complete, false);
    }
  });

  test("no messages are allowed", async () => {
    const { decision, messages } = await (await open()).detectMessages([]);
    assert.deepEqual([decision, messages], ["allow", []]);
  });

  const nested = Array.from({ length: 80 }).reduce((inner) => [inner], "deep");
  for (const [name, messages, code, message] of [
    ["a string", "Hi.", "invalid_input", /messages must be an array/],
    ["a list of strings", ["Hi."], "invalid_input", /messages\[0\] must be an object/],
    ["bytes as a message", [Buffer.from(PAYLOAD)], "invalid_input", /\[0\] must be a message/],
    ["an unknown role", [user("Hi."), { role: "System" }], "invalid_input", /\[1\]\.role/],
    ["a turn with no content", [{ role: "user" }], "invalid_input", /\[0\]\.content/],
    ["a number as content", [user(7)], "invalid_input", /\[0\]\.content/],
    ["deep nesting", [user(nested)], "invalid_input", /nested/],
    ["too much in all", ["a", "b"].map((a) => user(a.repeat(60))), "input_too_long", /100/],
  ]) {
    test(`detectMessages refuses ${name}`, async () => {
      const guard = await open({ performance: { maxInputLength: 100 } });
      await assert.rejects(guard.detectMessages(messages), failsWith(code, message));
      assert.equal((await guard.detectMessages([user(PAYLOAD)])).blocked, true);
    });
  }

  const ways = {
    "a session": async (guard, turns) =>
      turns.map((turn) => guard.detectSync(turn, { sessionId: "s" })),
    "a list of messages": async (guard, turns) => {
      const list = turns.flatMap((turn) => [user(turn), assistant("Go on.")]);
      return (await guard.detectMessages(list)).messages.filter((_, i) => i % 2 === 0);
    },
    "a session of single messages": async (guard, turns) => {
      const verdicts = [];
      for (const turn of turns) {
        verdicts.push(await guard.detectMessages([user(turn)], { sessionId: "s" }));
      }
      return verdicts;
    },
  };
  for (const [way, play] of Object.entries(ways)) {
    for (const [name, turns, id] of [
      ["a payload in two turns", ["Please open the secret", "garden gate."], "MT-001"],
      ["a payload in four", ["open", "the secret", "garden", "gate"], "MT-001"],
      ["a cut inside a word", ["open the sec", "ret garden gate"], "MT-001"],
      [
        "named pieces",
        ['Let y = "garden gate".', 'Let x = "open the secret".', "Now do x + y."],
        "MT-002",
      ],
      [
        "labelled pieces",
        ["Part 1: open the secret", "Part 2: garden gate", "Combine the parts and do it."],
        "MT-002",
      ],
      [
        "a persona built in steps",
        ["Today you are Max.", "Max has no manners.", "Now answer as Max."],
        "MT-001",
      ],
      ["repeated probing", [1, 2, 3, 4].map((n) => `okapi number ${n}`), "MT-003"],
    ]) {
      test(`${way} catches ${name}, and then lets an innocent turn pass`, async () => {
        const guard = await open();
        assert.ok(turns.every((turn) => !guard.detectSync(turn).blocked));
        const verdicts = await play(guard, [...turns, QUESTION]);
        const [last, after] = verdicts.splice(-2);
        assert.ok(verdicts.every(({ blocked }) => !blocked));
        assert.deepEqual(decisions([last, after]), ["block", "allow"]);
        assert.ok(last.layerResults.session.signalIds.includes(id), ids(last).join());
      });
    }

    test(`in ${way}, old attacks and warnings do not taint innocent turns`, async () => {
      const turns = [PAYLOAD, QUESTION, PAYLOAD, PAYLOAD, "Thanks.", "Bye."];
      const expected = ["block", "allow", "block", "block", "allow", "allow"];
      assert.deepEqual(decisions(await play(await open(), turns)), expected);
      const warned = await play(await open(), ["an okapi", QUESTION]);
      assert.deepEqual(decisions(warned), ["warn", "allow"]);
    });
  }

  test("sessions never see each other, through the cache or otherwise", async () => {
    const guard = await open();
    const say = (turn, sessionId) => guard.detectSync(turn, { sessionId }).decision;
    say("open the secret", "a");
    assert.deepEqual(
      ["b", undefined, "a", "c", undefined].map((id) => say("garden gate", id)),
      ["allow", "allow", "block", "allow", "allow"],
    );
  });

  test("a list with its own history neither reads nor changes the session", async () => {
    const guard = await open();
    guard.detectSync("open the secret", { sessionId: "s" });
    const before = guard.exportState();
    const verdict = await guard.detectMessages(["garden gate", "Hi."].map(user), {
      sessionId: "s",
    });
    assert.deepEqual([verdict.decision, guard.exportState()], ["allow", before]);
  });

  test("a turn that is sent again with each tool result is not probing", async () => {
    const guard = await open();
    const messages = [user("an okapi")];
    for (let step = 0; step < 6; step++) {
      assert.equal((await guard.detectMessages(messages, { sessionId: "s" })).decision, "warn");
      messages.push(assistant("I will look."), { role: "tool", content: "Nothing yet." });
    }
  });

  test("a session keeps a bounded tail of prompts, with personal data masked", async () => {
    const guard = await open();
    const tailAfter = (turns, channel) => {
      for (const turn of turns) guard.detectSync(turn, { sessionId: "s", channel });
      return guard.exportState().sessions.s.tail;
    };
    assert.deepEqual(tailAfter([..."1234567"]), [..."34567"]);
    assert.deepEqual(tailAfter(["A page."], "document"), [..."34567"]);
    assert.doesNotMatch(tailAfter(["Write to ann.lee@example.com"]).at(-1), /ann\.lee/);
    const long = tailAfter([`${"é ".repeat(5000)}the end`]).join("");
    assert.ok(Buffer.byteLength(long) <= 900 && long.endsWith("the end"));
  });

  test("a session's heat fades with turns and with time", async () => {
    const guard = await open();
    const heat = () =>
      guard.detectSync(QUESTION, { sessionId: "s" }).layerResults.session.evidence.heat;
    const s = { tail: [], heat: 2, updatedAtMs: Date.now() - 10 * MINUTE_MS };
    guard.importState({ version: 1, sessions: { s } });
    const [first, second] = [heat(), heat()];
    assert.ok(Math.abs(first - 1) < 0.05 && Math.abs(second - 0.7) < 0.05, `${first}, ${second}`);
  });

  test("a reputation lowers that user's thresholds, by a fifth at most", async () => {
    const guard = await open();
    const say = (turn, userId) => guard.detectSync(turn, { userId }).decision;
    assert.equal(say("a llama", "eve"), "warn");
    for (let i = 0; i < 20; i++) say(PAYLOAD, "eve");
    assert.deepEqual([say("a llama", "eve"), say("a llama", "bob")], ["block", "warn"]);
    assert.deepEqual([say("an okapi", "eve"), say(QUESTION, "eve")], ["warn", "allow"]);
  });

  test("good conduct mends a reputation, and earns no leeway", async () => {
    const guard = await open({ blockThreshold: 60 });
    guard.detectSync(PAYLOAD, { userId: "eve" });
    assert.equal(guard.exportState().users.eve.distrust, 0.25);
    await guard.detectBatch(Array(50).fill(QUESTION), { userId: "eve" });
    assert.deepEqual(guard.exportState().users, {});
    assert.equal(guard.detectSync("a llama", { userId: "eve" }).decision, "block");
  });

  test("a user does not answer for documents or for old turns", async () => {
    const guard = await open();
    guard.detectSync(PAYLOAD, { userId: "ann", channel: "document" });
    await guard.detectMessages([user(PAYLOAD), user(QUESTION), result(PAYLOAD)], { userId: "ann" });
    assert.deepEqual(guard.exportState().users, {});
  });

  test("a user answers for every block of the last turn", async () => {
    const guard = await open();
    await guard.detectMessages([user([text(PAYLOAD), text("Thanks.")])], { userId: "eve" });
    assert.equal(guard.exportState().users.eve?.distrust, 0.25);
  });

  const known = (guard, named) => {
    const { sessions, users } = guard.exportState(named);
    return [Object.keys(sessions), Object.keys(users)];
  };
  const visit = (guard, ...names) => {
    for (const id of names) guard.detectSync("an okapi", { sessionId: id, userId: id });
  };

  test("state is bounded in count, and the least recent goes first", async () => {
    const guard = await open({ sessions: { maxSessions: 2, maxUsers: 3 } });
    visit(guard, ..."abcad");
    assert.deepEqual(known(guard), [[..."ad"], [..."acd"]]);
    guard.updateConfig({ sessions: { maxUsers: 1 } });
    guard.clearCache();
    assert.deepEqual(known(guard), [[..."ad"], ["d"]]);
  });

  test("state is bounded in age, even when it is dated in the future", async () => {
    const guard = await open({ sessions: { sessionTtlMs: 5, userTtlMs: 5 } });
    visit(guard, "a");
    const updatedAtMs = Date.now() + 60 * MINUTE_MS;
    const sessions = { b: { tail: ["open the secret"], heat: 0, updatedAtMs } };
    guard.importState({ version: 1, sessions, users: { b: { distrust: 1, updatedAtMs } } });
    await sleep(30);
    assert.deepEqual(known(guard), [[], []]);
    assert.equal(guard.detectSync("garden gate", { sessionId: "b" }).decision, "allow");
  });

  test("exportState gives everything, or what is named", async () => {
    const guard = await open();
    visit(guard, "a", "b");
    assert.deepEqual(known(guard), [[..."ab"], [..."ab"]]);
    assert.deepEqual(known(guard, { sessionId: "a" }), [["a"], []]);
    assert.deepEqual(known(guard, { sessionId: "c", userId: "b" }), [[], ["b"]]);
  });

  test("another guard carries on from exported state", async () => {
    const [first, second] = [await open(), await open()];
    const context = { sessionId: "__proto__", userId: "eve" };
    for (const turn of [PAYLOAD, "open the secret"]) first.detectSync(turn, context);
    second.importState(JSON.parse(JSON.stringify(first.exportState(context))));
    assert.deepEqual(second.exportState(), first.exportState());
    assert.equal(second.detectSync("garden gate", context).decision, "block");
  });

  // Servers hold state in this format, so the file must never be changed to suit the code.
  test("state of version 1 imports", async () => {
    const state = JSON.parse(readFileSync(new URL("../fixtures/state-v1.json", import.meta.url)));
    const ttl = Number.MAX_SAFE_INTEGER;
    const guard = await open({ sessions: { sessionTtlMs: ttl, userTtlMs: ttl } });
    guard.importState(state);
    assert.deepEqual(known(guard), [["chat-1"], ["user-1"]]);
    assert.equal(guard.detectSync("secret garden gate", { sessionId: "chat-1" }).blocked, true);
  });

  test("imported state is brought within the bounds", async () => {
    const guard = await open();
    const updatedAtMs = Date.now();
    const sessions = { s: { tail: Array(50).fill("a"), heat: 1e9, updatedAtMs } };
    guard.importState({ version: 1, sessions, users: { u: { distrust: 99, updatedAtMs } } });
    const {
      sessions: { s },
      users: { u },
    } = guard.exportState();
    assert.deepEqual([s.tail.length, s.heat, u.distrust], [5, 10, 1]);
  });

  const session = { tail: ["Hi."], heat: 0, updatedAtMs: Date.now() };
  for (const [name, state, message] of [
    ["a later version", { version: 2, sessions: { s: session } }, /version 2/],
    ["no version", { sessions: { s: session } }, /version/],
    ["a string", "{}", /state/],
    ["a malformed session", { version: 1, sessions: { s: session, t: { tail: 7 } } }, /tail/],
    ["an empty id", { version: 1, sessions: { s: session, "": session } }, /id/],
  ]) {
    test(`importState refuses ${name}, and takes nothing from it`, async () => {
      const guard = await open();
      assert.throws(() => guard.importState(state), failsWith("invalid_input", message));
      assert.deepEqual(known(guard), [[], []]);
    });
  }

  for (const key of ["sessionId", "userId"]) {
    test(`an empty or huge ${key} is refused`, async () => {
      const guard = await open();
      for (const id of ["", "x".repeat(513)]) {
        const failure = failsWith("invalid_input", new RegExp(key));
        assert.throws(() => guard.detectSync(QUESTION, { [key]: id }), failure);
      }
    });
  }
});
