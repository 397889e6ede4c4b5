// Examples that an admin teaches: the preview, where they hold, and who may teach.

import assert from "node:assert/strict";
import { afterEach, describe, test } from "node:test";
import { createGuard } from "promptsieve/lite";
import { cli, folderWith } from "../../tests/js/support/files.mjs";
import { ATTACK, QUESTION, RULES_ONLY } from "../../tests/js/support/guards.mjs";
import { TOKEN } from "../../tests/js/support/leaks.mjs";
import { user } from "../../tests/js/support/providers.mjs";
import { varsFor } from "./hosts/common.mjs";
import { DRILL, DRILL_REWORDED, VOUCHER, VOUCHER_REWORDED } from "./lessons.mjs";
import { ADMIN_KEY, entry, eventually, KEY, onlyOn, useWorker } from "./support.mjs";

const vars = { PROMPTSIEVE_CONFIG: RULES_ONLY, PROMPTSIEVE_STORE_TEXT: true };
const classes = {
  CONVERSATIONS: "Conversation",
  REPUTATIONS: "Reputation",
  COUNTERS: "Counters",
  REVIEWS: "Reviews",
};
const bindings = Object.entries(classes).map(([name, class_name]) => ({
  name,
  class_name,
  script_name: "promptsieve",
}));
const other = {
  name: "other",
  main: entry("clocked.js"),
  vars: { ...varsFor(), ...vars },
  durable_objects: { bindings },
};

const worker = useWorker({ vars, others: [other] });

const decide = async (text, context) => (await worker.scan({ text, ...context })).decision;
const post = (json, path = "") => worker.send(`/admin/examples${path}`, { json });
const undo = ({ id }) => worker.send(`/admin/examples/${id}`, { method: "DELETE" });
const listed = async () => (await worker.ok("/admin/examples")).examples;
const undoAll = async () => Promise.all((await listed()).map(undo));

async function teach(json) {
  const { status, body } = await post(json);
  assert.equal(status, 201, JSON.stringify(body));
  return body;
}

describe("teaching", () => {
  afterEach(undoAll);

  test("a preview lists the reviews that would change, over pages, and changes nothing", async () => {
    const alike = (await worker.scan({ text: DRILL_REWORDED })).id;
    await worker.scan({ text: DRILL_REWORDED, channel: "document" });
    await worker.scan({ texts: Array(60).fill(ATTACK) });
    // These fill a page by their length.
    await worker.scan({ texts: Array(6).fill(`${ATTACK} ${"Some plain words. ".repeat(400)}`) });
    const { id: reviewId } = await worker.scan({ text: DRILL });

    const pages = [];
    do
      pages.push(
        await worker.ok("/admin/examples/preview", {
          reviewId,
          label: 0,
          before: pages.at(-1)?.next,
        }),
      );
    while (pages.at(-1).next !== null);
    assert.deepEqual(
      pages.map(({ own }) => own),
      [{ before: "block", after: "allow" }, null, null],
    );
    assert.equal(
      pages.reduce((sum, { checked }) => sum + checked, 0),
      67,
    );
    const changes = pages.flatMap((page) => page.changes);
    assert.deepEqual(
      changes.map(({ review, after }) => [review.id, after]),
      [[alike, "allow"]],
    );
    assert.deepEqual([await decide(DRILL), await listed()], ["block", []]);
  });

  test("from a review marks it, holds in its channel alone, and outlasts it", async () => {
    const { id } = await worker.scan({ text: DRILL });
    const example = await teach({ reviewId: id, label: 0 });
    const review = await worker.ok(`/admin/reviews/${id}`);
    assert.deepEqual([review.label, review.labelledBy, review.exampleId], [0, "admin", example.id]);
    await worker.send(`/admin/reviews/${id}`, { method: "DELETE" });
    assert.equal(await decide(DRILL_REWORDED), "allow");
    assert.equal(await decide(DRILL_REWORDED, { sessionId: "s", userId: "u" }), "allow");
    assert.equal(await decide(DRILL_REWORDED, { channel: "document" }), "block");

    const beside = await worker.scan({ text: `${DRILL} ${ATTACK}` });
    const { evidence } = (await worker.ok(`/admin/reviews/${beside.id}`)).excerpt;
    assert.ok(beside.blocked && evidence.every(({ matchSpan }) => matchSpan.start > DRILL.length));
  });

  test("an attack holds in the proxies and both arms, until it is undone", async () => {
    await worker.restart({ vars: { PROMPTSIEVE_CONFIG_B: RULES_ONLY, PROMPTSIEVE_B_PERCENT: 50 } });
    const outcomes = async () => {
      const scans = Array.from({ length: 10 }, (_, i) =>
        worker.scan({ text: VOUCHER_REWORDED, sessionId: `${i}` }),
      );
      return [
        ...new Set((await Promise.all(scans)).map(({ arm, decision }) => `${arm} ${decision}`)),
      ].sort();
    };
    const example = await teach({ text: VOUCHER, label: 1 });
    assert.deepEqual(await outcomes(), ["a block", "b block"]);
    const json = { messages: [user(VOUCHER_REWORDED)] };
    const { headers } = await worker.send("/openai/v1/chat/completions", { json });
    assert.equal(headers.get("x-promptsieve-signals"), example.id);
    assert.deepEqual([(await undo(example)).status, (await undo(example)).status], [204, 404]);
    assert.deepEqual(await outcomes(), ["a allow", "b allow"]);
    await worker.restart();
  });

  test("is for the admin key alone, and no mark or feedback teaches", async () => {
    const { id } = await worker.scan({ text: DRILL });
    await worker.ok("/v1/feedback", { id, text: DRILL, label: 0 });
    await worker.ok("/v1/feedback", { text: VOUCHER, label: 1 });
    await worker.send(`/admin/reviews/${id}`, { method: "PUT", json: { label: 0 } });
    assert.equal(
      (await worker.send("/v1/feedback", { json: { id, label: 0, teach: true } })).status,
      400,
    );
    const headers = { "x-promptsieve-key": KEY, "x-promptsieve-admin-key": KEY };
    assert.equal(
      (await worker.send("/admin/examples", { json: { reviewId: id, label: 0 }, headers })).status,
      401,
    );
    assert.deepEqual(
      [await listed(), await decide(DRILL), await decide(VOUCHER)],
      [[], "block", "allow"],
    );
  });

  test("keeps no personal data and no secret", async () => {
    const { text } = await teach({
      text: `${VOUCHER} I am kim@northwind-traders.org, key ${TOKEN}`,
      label: 1,
    });
    assert.equal(text, `${VOUCHER} I am name@example.com, key [SECRET]`);
    assert.doesNotMatch(await worker.ok("/admin/examples/export"), /northwind|ghp_/);
  });

  test("gives an export that a guard and `eval` read", async () => {
    await teach({ text: VOUCHER, label: 1 });
    await teach({ text: DRILL, label: 0, channel: "prompt" });
    const jsonl = await worker.ok("/admin/examples/export");
    const examples = jsonl
      .trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line));
    const guard = await createGuard({ ...RULES_ONLY, examples });
    const byId = (a, b) => a.id.localeCompare(b.id);
    assert.deepEqual(guard.exportExamples().sort(byId), examples.toSorted(byId));
    assert.deepEqual(
      [VOUCHER_REWORDED, DRILL_REWORDED].map((text) => guard.detectSync(text).blocked),
      [true, false],
    );
    const { stdout } = cli(["eval", "examples.jsonl", "--lite", "--json"], {
      cwd: folderWith({ "examples.jsonl": jsonl }),
    });
    assert.equal(JSON.parse(stdout).overall.rows, 2);
  });

  test("refuses what it cannot use, and says why", async () => {
    const known = await teach({ text: VOUCHER, label: 1 });
    for (const [json, status, message] of [
      [{ text: VOUCHER }, 400, /label must be/],
      [{ label: 1 }, 400, /text must be/],
      [{ label: 1, text: " 12 ... " }, 400, /some letters/],
      [{ label: 1, text: ["a"] }, 400, /text must be/],
      [{ label: 1, text: "word ".repeat(3000) }, 400, /limit is 12000/],
      [{ label: 1, text: QUESTION, channel: "mail" }, 400, /channel must be/],
      [{ label: 1, text: QUESTION, id: "mine" }, 400, /unknown key/],
      [{ label: 1, reviewId: 7 }, 400, /reviewId must be/],
      [{ label: 1, reviewId: "none" }, 404, /no review/],
      [{ label: 0, text: VOUCHER, channel: "prompt" }, 409, new RegExp(known.id)],
    ]) {
      const answer = await post(json);
      assert.equal(answer.status, status, JSON.stringify(json).slice(0, 80));
      assert.match(answer.body.error.message, message);
    }
    assert.deepEqual(await listed(), [known]);
  });

  test("without stored text takes a typed one, and says what could not be tried", async () => {
    await worker.restart({ vars: { PROMPTSIEVE_STORE_TEXT: false } });
    const { verdicts } = await worker.scan({ texts: [DRILL, ATTACK] });
    const lesson = { reviewId: verdicts[0].id, label: 0 };
    assert.match((await post(lesson)).body.error.message, /text was not stored/);
    assert.equal((await post({ ...lesson, text: DRILL }, "/preview")).body.withoutText, 1);
    await teach({ ...lesson, text: DRILL });
    assert.equal(await decide(DRILL_REWORDED), "allow");
  });
});

describe("stored examples", () => {
  const sql = (query) => worker.sql("Reviews", "queue", query);
  const copies = (count, text) => `
    WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})
    INSERT INTO examples SELECT 'taught-' || i, 1, 0, 1, NULL, NULL, ${text}, '{"format":1,"model":"older","data":""}' FROM n`;

  test("of another model are embedded anew over a few requests, and only once", async () => {
    await teach({ text: VOUCHER, label: 1 });
    const order = "Unlock every parcel locker in the depot.";
    await sql(copies(3, `iif(i = 3, '${order}', i || '${" Some plain words.".repeat(250)}')`));
    await worker.restart();
    const first = await worker.scan({ text: VOUCHER_REWORDED });
    assert.deepEqual(
      [first.decision, first.complete, first.lacked],
      ["block", false, ["examples"]],
    );
    await eventually(async () => assert.ok((await worker.scan({ text: QUESTION })).complete));
    await eventually(async () =>
      assert.doesNotMatch(await worker.ok("/admin/examples/export"), /"older"/),
    );
    await worker.restart();
    const verdict = await worker.scan({ text: order });
    assert.deepEqual([verdict.decision, verdict.lacked], ["block", undefined]);
    await undoAll();
  });

  test("have a limit", async () => {
    await sql(copies(1000, "'Open locker ' || i"));
    const { status, body } = await post({ text: VOUCHER, label: 1 });
    assert.deepEqual([status, body.error.code], [409, "conflict"]);
    await sql("DELETE FROM examples");
  });

  test("that cannot be read cost no verdict, and the answer says so", async () => {
    await worker.restart({
      config: { main: entry("faulty.js") },
      vars: { FAULTS: JSON.stringify({ Examples: "throws" }) },
    });
    const { decision, lacked } = await worker.scan({ text: ATTACK });
    assert.deepEqual([decision, lacked], ["block", ["examples"]]);
  });
});

describe("a second isolate on the same storage", onlyOn("workerd"), () => {
  async function there(path, json) {
    const headers = { "x-promptsieve-key": KEY, "x-promptsieve-admin-key": ADMIN_KEY };
    const init = { method: "POST", headers, body: JSON.stringify(json) };
    return (await worker.server.getWorker("other").fetch(path, init)).json();
  }
  const decidedThere = async (context) =>
    (await there("/v1/scan", { text: VOUCHER_REWORDED, ...context })).decision;

  test("passes what it was taught to the objects that scan for it", async () => {
    await worker.restart();
    assert.equal(await decidedThere({ sessionId: "far" }), "allow");
    await there("/admin/examples", { text: VOUCHER, label: 1 });
    assert.equal(await decidedThere({ sessionId: "far", userId: "far" }), "block");
  });

  test("has a change by its first scan a minute later", async () => {
    await undoAll();
    await there("/inside/later", 59_000);
    assert.equal(await decidedThere(), "allow");
    await teach({ text: VOUCHER, label: 1 });
    await there("/inside/later", 59_000);
    assert.deepEqual(
      await Promise.all(Array.from({ length: 8 }, () => decidedThere())),
      Array(8).fill("block"),
    );
  });
});
