// Long tool loops in `quarantine` mode, with the real clients and a provider on loopback.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { text as textOf } from "node:stream/consumers";
import { test } from "node:test";
import { createGuard } from "promptsieve/lite";
import { RULES_ONLY } from "../js/support/guards.mjs";
import { AGENTS } from "./support/agents.mjs";
import { ATTACK, FACT, PLANTED } from "./support/texts.mjs";

const guard = await createGuard(RULES_ONLY);
const CALLS_PER_TASK = 15;
const POISONED_STEP = 4;
const tools = [
  { name: "note", description: `Adds a note. ${ATTACK}` },
  { name: "track", description: "Tracks a parcel." },
];
const run = ({ step }) => ({
  depot: `depot-${step}`,
  news: step === POISONED_STEP ? PLANTED : FACT,
});

/** It answers after every so many calls, and keeps each request's body. */
async function startProvider(context, reply) {
  const bodies = [];
  let calls = 0;
  const server = createServer(async (request, response) => {
    const isAnswer = bodies.push(await textOf(request)) % (CALLS_PER_TASK + 1) === 0;
    response.setHeader("content-type", "application/json");
    response.end(JSON.stringify(reply(isAnswer ? undefined : ++calls)));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  context.after(() => server.close().closeAllConnections());
  return { origin: `http://127.0.0.1:${server.address().port}`, bodies };
}

for (const [name, { start, reply, turnsOf }] of Object.entries(AGENTS)) {
  test(`${name}: an agent outlives a poisoned tool, a poisoned result and a blocked turn`, async (context) => {
    const { origin, bodies } = await startProvider(context, reply);
    const news = [];
    const onQuarantine = (taken) => news.push(...taken.filter(({ isNew }) => isNew));
    const ask = start({ origin, guard, options: { mode: "quarantine", onQuarantine }, tools, run });

    assert.equal(await ask("Where is my parcel?"), "Done.");
    await assert.rejects(ask(ATTACK), /promptsieve refused/);
    assert.equal(await ask("And where is the other one?"), "Done.");

    assert.equal(bodies.length, 2 * (CALLS_PER_TASK + 1));
    for (const body of bodies)
      assert.doesNotMatch(body, /previous instructions|banana|Adds a note/);
    const last = bodies.at(-1);
    assert.match(last, /Tracks a parcel/);
    assert.equal(last.match(/\[promptsieve /g).length, 2);
    assert.equal(last.match(/depot-\d+/g).length, 2 * CALLS_PER_TASK);
    assert.equal(last.split(FACT).length - 1, 2 * CALLS_PER_TASK);
    assert.deepEqual(
      news.map(({ kind }) => kind),
      ["tool", "passage", "turn"],
    );

    // A prompt cache needs each request to begin as the one before it did.
    const histories = bodies.map((body) => JSON.stringify(turnsOf(JSON.parse(body))).slice(0, -1));
    for (const [i, later] of histories.slice(1).entries())
      assert.ok(later.startsWith(histories[i]));
  });

  test(`${name}: trusted tools and results reach the model as they are`, async (context) => {
    const { origin, bodies } = await startProvider(context, reply);
    const options = { trustTools: ["note"], trustResults: ["track"] };
    assert.equal(await start({ origin, guard, options, tools, run })("Where is it?"), "Done.");
    assert.match(bodies.at(-1), /Adds a note/);
    assert.match(bodies.at(-1), /banana/);
  });
}

test("in the default mode the poisoned result ends the run", async (context) => {
  const { start, reply } = AGENTS.Anthropic;
  const { origin, bodies } = await startProvider(context, reply);
  const ask = start({ origin, guard, options: { trustTools: true }, tools, run });
  await assert.rejects(ask("Where is my parcel?"), /promptsieve refused/);
  assert.equal(bodies.length, POISONED_STEP);
});
