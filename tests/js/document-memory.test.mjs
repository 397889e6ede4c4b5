// A file of its own, because wasm memory never shrinks.

import assert from "node:assert/strict";
import { test } from "node:test";
import { createGuard } from "promptsieve";
import { HOSTILE } from "./support/hostile.mjs";
import { watchMemories } from "./support/instances.mjs";

const memories = watchMemories();

test("a 1 MB document that uses up the transformer's budget leaves at most 80 MB of memory", async (t) => {
  const guard = await createGuard({ cascade: { ml: [0, 100] } });
  guard.warmUp();
  const verdict = await guard.detect(HOSTILE["decoy windows"](1e6), { channel: "document" });
  assert.equal(verdict.complete, false);
  const { byteLength } = memories.at(-1).buffer;
  t.diagnostic(`${byteLength} bytes`);
  assert.ok(byteLength <= 80e6);
});
