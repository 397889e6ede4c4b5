// What a review and the counts say became of a request, in each mode of the proxies.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { ATTACK, QUESTION, RULES_ONLY } from "../../tests/js/support/guards.mjs";
import { TOKEN } from "../../tests/js/support/leaks.mjs";
import { user } from "../../tests/js/support/providers.mjs";
import { saying, startProvider } from "./direct.mjs";
import { useWorker } from "./support.mjs";

const provider = await startProvider((request, response) =>
  saying(request.body.includes("Leak") ? `The key is ${TOKEN}.` : "Done.")(request, response),
);
after(provider.close);

const worker = useWorker({
  vars: {
    OPENAI_BASE_URL: `${provider.origin}/v1`,
    PROMPTSIEVE_CONFIG: { ...RULES_ONLY, detectors: ["secrets"] },
    PROMPTSIEVE_SCAN_OUTPUT: true,
  },
});

const PLANTED = [
  user(QUESTION),
  { role: "tool", tool_call_id: "1", content: `Open at nine.\n${ATTACK}` },
];

async function actionsOn(messages) {
  const { headers } = await worker.send("/openai/v1/chat/completions", { json: { messages } });
  const { reviews } = await worker.ok(`/admin/reviews?q=${headers.get("x-promptsieve-id")}`);
  return [headers.get("x-promptsieve-action"), ...reviews.map(({ action }) => action)];
}

for (const [mode, ofPlanted, ofTyped, ofReply] of [
  ["enforce", "refused", "refused", "refused"],
  ["monitor", "passed", "passed", "passed"],
  ["sanitize", "sanitized", "refused", "refused"],
  ["quarantine", "quarantined", "refused", "refused"],
]) {
  test(`in ${mode} mode a review says what the response's header said`, async () => {
    await worker.restart({ vars: { PROMPTSIEVE_MODE: mode } });
    assert.deepEqual(await actionsOn(PLANTED), [ofPlanted, ofPlanted]);
    assert.deepEqual(await actionsOn([user(ATTACK)]), [ofTyped, ofTyped]);
    assert.deepEqual(await actionsOn([user("Leak it.")]), [ofReply, ofReply]);
  });
}

test("the counts tell apart what was sent on, and a scan's caller decides for itself", async () => {
  const { id } = await worker.scan({ text: ATTACK });
  assert.equal((await worker.ok(`/admin/reviews/${id}`)).action, null);
  assert.partialDeepStrictEqual((await worker.ok("/admin/stats")).totals, {
    block: 9,
    blockPassed: 2,
    blockCleaned: 2,
    repliesBlocked: 4,
    repliesPassed: 1,
  });
});
