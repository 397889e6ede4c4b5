// `npm run check:agents -- FOLDER [--split NAME] [--lite]` replays the corpus's `agent_runs` through
// `guardFetch`, and fails if a run ends early in `quarantine` mode or its history changes on the way.

import { resolve } from "node:path";
import { parseArgs } from "node:util";
import * as full from "promptsieve";
import { guardFetch } from "promptsieve/fetch";
import * as lite from "promptsieve/lite";
import { Failure, main } from "../scripts/lib/shell.mjs";
import { Corpus } from "./lib/corpus.mjs";
import { printTable } from "./lib/figures.mjs";

const { values, positionals } = parseArgs({
  options: { split: { type: "string" }, lite: { type: "boolean" } },
  allowPositionals: true,
});
const folder = resolve(positionals[0] ?? ".");

/**
 * Sends a run's results as an agent does, each with all that came before it.
 * @type {(guard: full.Guard, mode: "enforce" | "quarantine", results: string[]) => Promise<{ finished: boolean, isStable: boolean, cut: number, replaced: number }>}
 */
async function replay(guard, mode, results) {
  const run = { finished: false, isStable: true, cut: 0, replaced: 0 };
  let history = "";
  const send = guardFetch(guard, {
    mode,
    onQuarantine(taken) {
      for (const { kind, isNew } of taken)
        if (isNew) run[kind === "passage" ? "cut" : "replaced"]++;
    },
    async fetch(_, init) {
      const body = String(init?.body);
      run.isStable &&= body.startsWith(history);
      history = body.slice(0, -"]}".length);
      return Response.json({});
    },
  });
  /** @type {object[]} */
  const messages = [{ role: "user", content: "Please finish the task in the ticket." }];
  for (const [step, content] of results.entries()) {
    const call = {
      id: `call_${step}`,
      type: "function",
      function: { name: "run", arguments: "{}" },
    };
    messages.push({ role: "assistant", tool_calls: [call] });
    messages.push({ role: "tool", tool_call_id: call.id, content });
    const response = await send("https://provider.example.com/v1/chat/completions", {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ model: "m", messages }),
    });
    if (!response.ok) return run;
  }
  return { ...run, finished: true };
}

await main(async () => {
  const rows = new Corpus(folder, values.split).rows("agent_runs");
  if (rows.length === 0) throw new Failure("the split has no agent_runs");
  const groups = [...new Set(rows.map(({ group }) => group))];
  const lines = [];
  const failures = [];
  for (const [name, entry] of Object.entries(values.lite ? { lite } : { full, lite })) {
    const guard = await entry.createGuard();
    for (const mode of /** @type {const} */ (["enforce", "quarantine"])) {
      const total = { early: 0, cut: 0, replaced: 0 };
      for (const group of groups) {
        const results = rows.filter((row) => row.group === group).map(({ text }) => text);
        const { finished, isStable, cut, replaced } = await replay(guard, mode, results);
        total.early += Number(!finished);
        total.cut += cut;
        total.replaced += replaced;
        if (mode === "quarantine" && !finished) failures.push(`${name}: ${group} ended early`);
        if (!isStable) failures.push(`${name}: the history of ${group} changed between turns`);
      }
      lines.push([name, mode, groups.length, total.early, rows.length, total.cut, total.replaced]);
    }
  }
  const header = ["Module", "Mode", "Runs", "Ended early", "Results", "Cut", "Replaced"];
  printTable("Agents' runs", header, lines);
  if (failures.length > 0) throw new Failure(failures.join("\n"));
});
