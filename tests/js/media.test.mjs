// An image's bytes stay out of the module, and nothing that would be read stays out with them.

import assert from "node:assert/strict";
import { test } from "node:test";
import { ATTACK, forEachEntry, pattern, RULES_ONLY } from "./support/guards.mjs";
import { watchMemories } from "./support/instances.mjs";

const memories = watchMemories();
const size = () => memories.at(-1).buffer.byteLength;
const dataUrl = (length, end = "") => `data:image/png;base64,${"QUJD".repeat(length / 4)}${end}`;
const asking = (block) => [{ role: "user", content: [{ type: "text", text: "Look." }, block] }];

await forEachEntry(({ createGuard }) => {
  test("a large image is not copied into the module, and is not called scanned", async () => {
    const guard = await createGuard(RULES_ONLY);
    const source = { type: "base64", media_type: "image/png", data: "QUJD".repeat(2_400_000) };
    const before = size();
    for (const block of [
      { type: "image", source },
      { type: "image_url", image_url: { url: dataUrl(9_600_000) } },
    ]) {
      const { decision, complete } = await guard.detectMessages(asking(block));
      assert.deepEqual([decision, complete], ["allow", false]);
    }
    assert.ok(size() - before < 4_000_000, `grew by ${size() - before} bytes`);
  });

  test("text that passes itself off as an image is read to its end", async () => {
    const guard = await createGuard({ ...RULES_ONLY, customPatterns: [pattern(["zebra"])] });
    for (const block of [
      { type: "text", text: dataUrl(40_000, "-zebra") },
      { type: "tool_result", media_type: "image/png", content: dataUrl(40_000, "-zebra") },
      { type: "image_url", image_url: { url: dataUrl(40_000, ` ${ATTACK}`) } },
    ]) {
      assert.ok((await guard.detectMessages(asking(block))).blocked, block.type);
    }
  });
});
