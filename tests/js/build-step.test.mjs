import assert from "node:assert/strict";
import { rmSync, utimesSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { folderWith } from "./support/files.mjs";

process.chdir(folderWith({ "in/a.txt": "a" }));
// The stamps must not land in a shared target folder.
delete process.env.CARGO_TARGET_DIR;
const { step } = await import("../../scripts/lib/step.mjs");

test("a step runs when content, settings or outputs change, and only then", async (t) => {
  t.mock.method(console, "error", () => {});
  const spec = { name: "copy", doing: "copying", inputs: ["in"], outputs: ["out"], settings: 1 };
  for (const [change, act, expected] of [
    ["the first time", () => {}, true],
    ["nothing", () => {}, false],
    ["a modification time", () => utimesSync("in/a.txt", 1, 1), false],
    ["an input", () => writeFileSync("in/a.txt", "b"), true],
    ["a new input", () => writeFileSync("in/b.txt", ""), true],
    ["the settings", () => Object.assign(spec, { settings: 2 }), true],
    ["a lost output", () => rmSync("out"), true],
  ]) {
    act();
    let ran = false;
    await step(spec, async () => {
      ran = true;
      writeFileSync("out", "result");
    });
    assert.equal(ran, expected, change);
  }

  writeFileSync("in/a.txt", "c");
  const fail = () => Promise.reject(new Error("failed"));
  await assert.rejects(step(spec, fail));
  await assert.rejects(step(spec, fail), /failed/, "a step that failed is not up to date");
});
