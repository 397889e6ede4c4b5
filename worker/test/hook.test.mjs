import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { cli, folderWith } from "../../tests/js/support/files.mjs";
import { ATTACK, RULES_ONLY } from "../../tests/js/support/guards.mjs";
import {
  CUT,
  claude,
  codex,
  FACT,
  PLANTED,
  RESPONSES,
  result,
} from "../../tests/js/support/hook-events.mjs";
import { useWorker } from "./support.mjs";

const config = { ...RULES_ONLY, performance: { maxInputLength: 1000 } };
const worker = useWorker({
  vars: {
    PROMPTSIEVE_CONFIG: config,
    PROMPTSIEVE_TRUST_RESULTS: "read_rules",
    PROMPTSIEVE_STORE_TEXT: true,
  },
});
const planted = result("Read", RESPONSES.Read(PLANTED));
const typed = claude("UserPromptSubmit", { prompt: ATTACK });

describe("POST /v1/hook", () => {
  test("cuts a planted order, and each scan is counted and reviewed once", async () => {
    assert.deepEqual(await worker.ok("/v1/hook", result("Read", RESPONSES.Read(FACT))), {});
    const { body, headers } = await worker.send("/v1/hook", { json: planted });
    assert.deepEqual(body.hookSpecificOutput.updatedToolOutput, RESPONSES.Read(CUT));
    for (const unread of [typed, claude("Stop"), result("read_rules", PLANTED)]) {
      assert.deepEqual(await worker.ok("/v1/hook", unread), {});
    }
    await worker.ok("/v1/hook", result("Bash", FACT.repeat(100)));

    const { allow, block, unscanned } = (await worker.ok("/admin/stats")).totals;
    assert.deepEqual({ allow, block, unscanned }, { allow: 1, block: 1, unscanned: 1 });
    const [review, ...others] = (await worker.ok("/admin/reviews")).reviews;
    assert.deepEqual(
      [review.id, review.route, others],
      [headers.get("x-promptsieve-id"), "hook", []],
    );
    assert.match((await worker.ok(`/admin/reviews/${review.id}`)).text, /banana/);
  });

  test("answers as the command does", async () => {
    const cwd = folderWith({ "config.json": JSON.stringify(config) });
    for (const [event, query = "", flags = []] of [
      [result("Bash", PLANTED, codex)],
      [result("Bash", RESPONSES.Bash(FACT.repeat(100)))],
      [planted, "?agent=codex&onError=block", ["--agent", "codex"]],
      [typed, "?scanPrompts=true", ["--scan-prompts"]],
    ]) {
      const input = JSON.stringify(event);
      const { stdout } = cli(["hook", "--lite", "--config", "config.json", ...flags], {
        cwd,
        input,
      });
      assert.deepEqual(await worker.ok(`/v1/hook${query}`, event), JSON.parse(stdout));
    }
  });

  test("refuses what it cannot read, with the cause", async () => {
    for (const [query, init, status, message] of [
      ["", { body: "{" }, 400, /not valid JSON/],
      ["", { json: {} }, 400, /hook_event_name/],
      ["?scanPrompt=true", { json: typed }, 400, /unknown key "scanPrompt"/],
      ["?onError=stop", { json: typed }, 400, /onError must be one of pass, block/],
      ["", { json: planted, headers: {} }, 401, /x-promptsieve-key/],
      ["", {}, 405, /POST/],
    ]) {
      const answer = await worker.send(`/v1/hook${query}`, init);
      assert.equal(answer.status, status);
      assert.match(answer.body.error.message, message);
    }
  });

  test("in monitor mode it only tells", async () => {
    await worker.restart({ vars: { PROMPTSIEVE_MODE: "monitor" } });
    assert.deepEqual(Object.keys(await worker.ok("/v1/hook", planted)), ["systemMessage"]);
    assert.equal((await worker.ok("/admin/reviews")).reviews[0].action, "passed");
  });
});
