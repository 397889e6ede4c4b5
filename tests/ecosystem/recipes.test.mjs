// Runs the programs in docs/guides/recipes.md as they stand there, against a mock provider.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { promisify } from "node:util";
import { PYTHON } from "../../scripts/lib/install.mjs";
import { startProvider } from "../../worker/test/direct.mjs";
import { spawnServer } from "../../worker/test/hosts/node.mjs";
import { folderWith, root } from "../js/support/files.mjs";
import { ATTACK } from "../js/support/guards.mjs";
import { CUT, PLANTED } from "../js/support/hook-events.mjs";
import { codeBlocks } from "./support/markdown.mjs";

const QUESTION = "When did the parcel leave the depot?";
const page = readFileSync(join(root, "docs/guides/recipes.md"), "utf8");
const sections = new Map(page.split(/^## /m).map((text) => [text.split("\n")[0], text]));
const programIn = (heading) => codeBlocks(sections.get(heading)).at(-1).code;

const CALL = { name: "read_page", arguments: "{}" };
const TEXT = [{ type: "output_text", text: "Done.", annotations: [] }];
/** By route, a call of the tool, or the final answer once the request holds its result. */
const REPLIES = {
  "/v1/chat/completions": (isDone) => {
    const tool_calls = [{ id: "call_1", type: "function", function: CALL }];
    const message = { role: "assistant", ...(isDone ? { content: "Done." } : { tool_calls }) };
    return { choices: [{ index: 0, message, finish_reason: isDone ? "stop" : "tool_calls" }] };
  },
  "/v1/responses": (isDone) => {
    const item = isDone
      ? { type: "message", id: "msg_1", role: "assistant", content: TEXT }
      : { type: "function_call", id: "fc_1", call_id: "call_1", ...CALL };
    const usage = { input_tokens: 1, output_tokens: 1, total_tokens: 2 };
    return {
      object: "response",
      status: "completed",
      output: [{ ...item, status: "completed" }],
      usage,
    };
  },
};

const received = [];
const provider = await startProvider(({ url, body }, response) => {
  received.push(String(body));
  const reply = REPLIES[url](String(body).includes("call_1"));
  response.setHeader("content-type", "application/json");
  response.end(
    JSON.stringify({ id: `reply_${received.length}`, model: "m", created_at: 1, ...reply }),
  );
});
after(provider.close);

/** Nothing is inherited, so that no key of the developer's reaches a program. */
const env = {
  OPENAI_API_KEY: "key-for-tests",
  OPENAI_BASE_URL: `${provider.origin}/v1`,
  PROMPTSIEVE_KEY: "gateway-key-for-tests",
  OPENAI_AGENTS_DISABLE_TRACING: "1",
  LANGSMITH_TRACING: "false",
  MASTRA_TELEMETRY_DISABLED: "1",
};

async function check(command, args, files) {
  const cwd = folderWith({ "page.txt": PLANTED, ...files });
  symlinkSync(join(import.meta.dirname, "node_modules"), join(cwd, "node_modules"));
  const options = { cwd, env: { ...env, HOME: cwd }, timeout: 120_000 };
  const asking = async (text) =>
    (await promisify(execFile)(command, [...args, text], options)).stdout;

  received.length = 0;
  assert.equal(await asking(QUESTION), "Done.\n");
  assert.equal(received.length, 2);
  assert.ok(received[1].includes(JSON.stringify(CUT)), received[1]);
  assert.doesNotMatch(received[1], /banana/);

  assert.match(await asking(ATTACK), /^Refused: .*promptsieve refused/m);
  assert.equal(received.length, 2);
}

for (const heading of ["LangChain.js", "The OpenAI Agents SDK", "Mastra"]) {
  const args = ["--import", join(import.meta.dirname, "support/only-loopback.mjs"), "agent.mjs"];
  test(heading, () => check(process.execPath, args, { "agent.mjs": programIn(heading) }));
}

// In CI a missing Python fails instead.
const skip = !existsSync(PYTHON) && !process.env.CI && "`npm test` found no Python 3 with venv";

test("Python", { skip }, async (t) => {
  const { OPENAI_BASE_URL, PROMPTSIEVE_KEY } = env;
  const vars = { OPENAI_BASE_URL, PROMPTSIEVE_KEY, PROMPTSIEVE_MODE: "quarantine" };
  const gateway = spawnServer(["--port", "0", "--data", folderWith(), "--lite"], vars);
  t.after(() => gateway.stop());
  const program = programIn("Python").replace("http://127.0.0.1:8787", await gateway.ready);
  await check(PYTHON, ["agent.py"], { "agent.py": program });
});
