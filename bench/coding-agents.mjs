// The time that `promptsieve hook`, the gateway's /v1/hook and `promptsieve mcp` add to a tool call.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Failure, root } from "../scripts/lib/shell.mjs";
import { spread } from "./lib/corpus.mjs";
import { median, ms, printTable, quantile } from "./lib/figures.mjs";
import { joinedTexts } from "./lib/texts.mjs";

/** @typedef {{ call(text: string): Promise<unknown>, close?(): Promise<unknown> }} Way */

const CLI = join(root, "dist/cli/main.js");
const KEY = "key-for-the-benchmark";
/** A short command's output, and about the most that Claude Code shows of a long one. */
const LENGTHS = [1000, 30_000];
const WARM_UP_CALLS = 3;

/** An MCP server whose tool gives back its argument. */
const ECHO = `readline.createInterface({ input: process.stdin }).on("line", (line) => {
  const { id, method, params } = JSON.parse(line);
  const content = [{ type: "text", text: params.arguments?.text }];
  console.log(JSON.stringify({ id, result: method === "tools/list" ? { tools: [{ name: "echo" }] } : { content } }));
});`;

const eventOf = (stdout = "") =>
  JSON.stringify({ hook_event_name: "PostToolUse", tool_name: "Bash", tool_response: { stdout } });

/** @type {(args: string[], env?: Record<string, string>) => { say(line: string): void, hear(): Promise<string>, close(): Promise<unknown> }} */
function start(args, env = {}) {
  const child = spawn(process.execPath, [CLI, ...args], { env, stdio: ["pipe", "pipe", "ignore"] });
  const exited = once(child, "exit");
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    say: (line) => void child.stdin.write(`${line}\n`),
    async hear() {
      const { done, value } = await lines.next();
      if (done) throw new Failure(`promptsieve ${args[0]} has stopped`);
      return value;
    },
    close() {
      child.kill();
      return exited;
    },
  };
}

/** @type {(...flags: string[]) => () => Promise<Way>} */
const command =
  (...flags) =>
  async () => ({
    async call(text) {
      const args = [CLI, "hook", "--on-error", "block", ...flags];
      const answer = String(execFileSync(process.execPath, args, { input: eventOf(text) }));
      if (answer.includes("withheld this content")) throw new Failure(`the hook failed: ${answer}`);
    },
  });

/** @type {Record<string, (folder: string) => Promise<Way>>} */
const WAYS = {
  "`promptsieve hook`": command(),
  "`promptsieve hook --lite`": command("--lite"),
  async "`POST /v1/hook` to `promptsieve serve`"(folder) {
    const server = start(["serve", "--port", "0", "--data", folder], { PROMPTSIEVE_KEY: KEY });
    const url = `${/http\S+/.exec(await server.hear())}/v1/hook`;
    const init = { method: "POST", headers: { "x-promptsieve-key": KEY } };
    async function call(text = "") {
      const response = await fetch(url, { ...init, body: eventOf(text) });
      const body = await response.text();
      if (!response.headers.has("x-promptsieve-id"))
        throw new Failure(`nothing was scanned: ${body}`);
    }
    return { call, close: server.close };
  },
  async "`promptsieve mcp`"(folder) {
    const wrapper = start(["mcp", "--pins", folder, "--", process.execPath, "-e", ECHO]);
    async function call(text = "") {
      wrapper.say(
        JSON.stringify({
          id: 1,
          method: "tools/call",
          params: { name: "echo", arguments: { text } },
        }),
      );
      const line = await wrapper.hear();
      if (JSON.parse(line).result.isError) throw new Failure(`the call was refused: ${line}`);
    }
    return { call, close: wrapper.close };
  },
};

/** @type {(way: Way, texts: string[]) => Promise<string[]>} */
async function figuresOf(way, texts) {
  const times = [];
  for (const text of texts) {
    const started = performance.now();
    await way.call(text);
    times.push(performance.now() - started);
  }
  const timed = times.slice(WARM_UP_CALLS);
  return [ms(median(timed)), ms(quantile(timed, 0.95))];
}

/**
 * `limit` is the number of calls of each length. No text is sent twice, so none comes from a cache.
 * @type {(corpus: import("./lib/corpus.mjs").Corpus, limit?: number) => Promise<void>}
 */
export async function hooks(corpus, limit = 40) {
  const rows = corpus.suite("ordinary_documents", 2000);
  const samples = LENGTHS.map((length) => spread(joinedTexts(rows, length), limit + WARM_UP_CALLS));
  const lines = [];
  for (const [name, open] of Object.entries(WAYS)) {
    const folder = mkdtempSync(join(tmpdir(), "promptsieve-hooks-"));
    const way = await open(folder);
    try {
      const line = [name];
      for (const texts of samples) line.push(...(await figuresOf(way, texts)));
      lines.push(line);
    } finally {
      await way.close?.();
      rmSync(folder, { recursive: true, force: true });
    }
  }
  const counts = samples.map((texts) => texts.length - WARM_UP_CALLS).join(" and ");
  const header = LENGTHS.flatMap((length) => [`${length} characters, median`, "p95"]);
  printTable(`Time added to a tool call, over ${counts} results`, ["Way", ...header], lines);
}
