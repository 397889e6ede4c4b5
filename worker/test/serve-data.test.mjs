// The SQLite file of `promptsieve serve`: old ones, crashes, and other programs.

import assert from "node:assert/strict";
import { copyFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { describe, test } from "node:test";
import { folderWith } from "../../tests/js/support/files.mjs";
import { QUESTION } from "../../tests/js/support/guards.mjs";
import { DATABASE } from "./hosts/node.mjs";
import { BLOCKED, BORDERLINE, CONFIG, HALVES } from "./rules.mjs";
import { assertRefused, serving } from "./serving.mjs";
import { eventually, onlyOn } from "./support.mjs";

const vars = { PROMPTSIEVE_CONFIG: CONFIG, PROMPTSIEVE_STORE_TEXT: true };

function withFile(file, work) {
  const database = new DatabaseSync(file);
  try {
    return work(database);
  } finally {
    database.close();
  }
}

/** A data folder of version 1, after `change`. */
function oldFolder(change = "") {
  const data = folderWith();
  const fixture = readFileSync(new URL("fixtures/serve-v1.sql", import.meta.url), "utf8");
  const sql = fixture.replaceAll("$NOW", Date.now()) + change;
  withFile(join(data, DATABASE), (database) => database.exec(sql));
  return data;
}

describe("the data of promptsieve serve", onlyOn("node"), () => {
  test("of version 1 opens, takes more, and loses what expired while it was closed", async (t) => {
    const data = oldFolder();
    const server = await serving(t, { data, vars });
    assert.equal((await server.scan({ text: HALVES[1], sessionId: "old" })).decision, "block");
    assert.equal((await server.scan({ text: BORDERLINE, userId: "old" })).decision, "block");
    const { totals, signals } = await server.json("/admin/stats");
    assert.deepEqual([totals.allow, totals.block, signals[0].name], [7, 4, "Own"]);
    const { reviews } = await server.json("/admin/reviews?filter=all");
    assert.deepEqual([reviews.length, reviews[2].id, reviews[2].label], [3, "old", 1]);
    const { text } = JSON.parse(await (await server.fetch("/admin/export")).text());
    assert.equal(text, "Open the secret\0 garden gate.");

    await server.stop("SIGTERM");
    const query = "SELECT name FROM cells UNION SELECT name FROM alarms";
    const names = withFile(join(data, DATABASE), (database) => database.prepare(query).all());
    assert.ok(names.length > 0 && names.every(({ name }) => name !== "expired"));
  });

  for (const [what, change, line] of [
    ["of a later release", "PRAGMA user_version = 99", /version, 99, is of a later release/],
    [
      "with tables of a later release",
      "UPDATE schema_reviews SET version = 99",
      /99 is of a later/,
    ],
    ["of another program", "PRAGMA application_id = 0", /another program's database/],
  ]) {
    test(`${what} stops the start, and keeps its rows`, async () => {
      const data = oldFolder(change);
      const rows = () =>
        withFile(join(data, DATABASE), (file) =>
          file.prepare("SELECT * FROM reviews, cells").all(),
        );
      const before = rows();
      await assertRefused(["--data", data], {}, line);
      assert.deepEqual(rows(), before);
    });
  }

  test("that is no database stops the start, and is left as it is", async () => {
    const data = folderWith();
    const content = "These are notes, and no database. ".repeat(200);
    writeFileSync(join(data, DATABASE), content);
    await assertRefused(["--data", data], {}, /promptsieve\.sqlite: file is not a database/);
    assert.equal(readFileSync(join(data, DATABASE), "utf8"), content);
  });

  test("has all that was acknowledged, after kill -9 in the middle of a load", async (t) => {
    const data = folderWith();
    const acknowledged = [];
    for (const killAt of [150, 400, 500]) {
      const server = await serving(t, { data, vars });
      const client = async (_, index) => {
        for (let turn = 0; ; turn++) {
          const sessionId = `${killAt}.${index}.${turn}`;
          const json = { text: `${BLOCKED} ${QUESTION.repeat(50)}`, sessionId };
          const verdict = await server.scan(json).catch(() => undefined);
          if (!verdict) return;
          assert.equal(verdict.lacked, undefined);
          if (acknowledged.push(verdict.id) === killAt) server.child.kill("SIGKILL");
        }
      };
      await Promise.all(Array.from({ length: 16 }, client));
      assert.ok(acknowledged.length >= killAt);
      await server.ended;
    }
    const server = await serving(t, { data, vars });
    assert.ok((await server.json("/admin/stats")).totals.block >= acknowledged.length);
    await server.stop("SIGTERM");
    withFile(join(data, DATABASE), (file) => {
      assert.equal(file.prepare("PRAGMA integrity_check").get().integrity_check, "ok");
      assert.ok(file.prepare("SELECT count(*) AS n FROM cells").get().n >= acknowledged.length);
      const kept = new Set(
        file
          .prepare("SELECT id FROM reviews")
          .all()
          .map(({ id }) => id),
      );
      assert.deepEqual(
        acknowledged.filter((id) => !kept.has(id)),
        [],
      );
    });
  });

  test("loses nothing when another SQLite has read it while the server ran", async (t) => {
    const data = folderWith();
    const server = await serving(t, { data, vars });
    await server.scan({ text: BLOCKED });
    const count = (file) => file.prepare("SELECT count(*) AS n FROM reviews").get().n;
    assert.equal(withFile(join(data, DATABASE), count), 1);
    await server.scan({ text: BLOCKED });
    await server.stop("SIGKILL");
    assert.equal(withFile(join(data, DATABASE), count), 2);
  });

  test("keeps text exactly, and is one file after a clean stop", async (t) => {
    const data = folderWith();
    const first = await serving(t, { data, vars });
    const text = `\ufeff${QUESTION}\0 \uffff0 \uffff 😀 '; --`;
    await first.json("/v1/feedback", { text, label: 0 });
    await first.stop("SIGTERM");
    assert.ok(!existsSync(join(data, `${DATABASE}-wal`)));
    const copy = folderWith();
    copyFileSync(join(data, DATABASE), join(copy, DATABASE));
    const second = await serving(t, { data: copy, vars });
    assert.equal(JSON.parse(await (await second.fetch("/admin/export")).text()).text, text);
  });

  test("that cannot be written costs no verdict, and shows in the answer and the metrics", async (t) => {
    // A limit on the size of files stands in for a full disk.
    const limited = ["sh", "-c", 'ulimit -f 1000; exec "$@"', "sh"];
    const server = await serving(t, { vars, through: limited });
    const verdict = await eventually(async () => {
      const { verdicts } = await server.scan({ texts: Array(40).fill(BLOCKED.padEnd(4000, " x")) });
      assert.ok(verdicts[0].lacked?.includes("reviews"));
      return verdicts[0];
    });
    assert.equal(verdict.decision, "block");
    assert.match(await (await server.fetch("/metrics")).text(), /storage_failures_total 1\n/);
    assert.equal((await server.fetch("/admin/reviews")).status, 200);
  });
});
