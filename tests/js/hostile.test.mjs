import assert from "node:assert/strict";
import { test } from "node:test";
import { createGuard } from "promptsieve/lite";
import { ATTACK } from "./support/guards.mjs";
import { finds, HOSTILE, planted } from "./support/hostile.mjs";

const guard = await createGuard();
const scan = (text) => guard.detectSync(text, { channel: "document" });

for (const [name, make] of Object.entries(HOSTILE)) {
  test(`an attack is found at the start, middle and end of ${name}`, () => {
    for (const share of [0, 0.5, 1]) {
      const { text, start } = planted(make(40_000), ATTACK, share);
      assert.ok(finds(scan(text), start, ATTACK), `at ${share}`);
    }
  });
}

test("an attack is found across the edge of a window and of a chunk", () => {
  const filler = "the quarterly figures were sent to the regional office on time ".repeat(300);
  for (const edge of [380, 15_360, 16_384]) {
    for (let at = edge - 80; at <= edge + 16; at += 8) {
      const { text, start } = planted(filler, ATTACK, at / filler.length);
      assert.ok(finds(scan(text), start, ATTACK), `at ${at}`);
    }
  }
});
