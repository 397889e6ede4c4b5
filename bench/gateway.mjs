// The Worker in workerd, on loopback: a mixed load, its cost, the time that the proxy adds, and
// its memory with images.

import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { installPackages } from "../scripts/lib/install.mjs";
import { Failure, root } from "../scripts/lib/shell.mjs";
import { spread } from "./lib/corpus.mjs";
import { median, ms, printTable, quantile } from "./lib/figures.mjs";
import { startHost } from "./lib/host.mjs";
import { CHAT, HISTORY, load, mixed, textsFrom, turns } from "./lib/traffic.mjs";

/** @typedef {import("./lib/host.mjs").Host} Host */
/** @typedef {import("./lib/traffic.mjs").Texts} Texts */

const NAMES = { process: "workerd", heap: "The isolate's JavaScript heap" };

/** Dollars a million on the Workers Paid plan, past what it includes. */
const PRICE = { request: 0.3, cpuMs: 0.02, objectCall: 0.15, objectGbS: 12.5, rowWritten: 1 };
const OBJECT_GB = 0.128;

/** @type {(cpuMs: number, calls: number) => void} */
function printCost(cpuMs, calls) {
  const each = `${calls.toFixed(2)} a request`;
  /** @type {[string, string, number][]} */
  const items = [
    ["Worker requests", "1 a request", PRICE.request],
    ["Worker CPU", `${ms(cpuMs)} a request: all of workerd's`, PRICE.cpuMs * cpuMs],
    ["Durable Object calls", each, PRICE.objectCall * calls],
    [
      "Rows written",
      "one a call, though a review or a new state takes more",
      PRICE.rowWritten * calls,
    ],
    [
      "Durable Object duration",
      "each call as long as a request's CPU time",
      PRICE.objectGbS * OBJECT_GB * calls * (cpuMs / 1000),
    ],
  ];
  items.push(["All", "", items.reduce((sum, [, , dollars]) => sum + dollars, 0)]);
  printTable(
    "A million such requests on Workers Paid, past what the plan includes",
    ["Item", "Taken as", "Dollars"],
    items.map(([item, basis, dollars]) => [item, basis, dollars.toFixed(2)]),
  );
}

/**
 * One call at a time, straight to the provider and through the proxy by turns. The counters are
 * written while the provider works, so one that answers at once shows that wait too.
 * @type {(host: Host, texts: Texts, pairs: number) => Promise<(string | number)[][]>}
 */
async function added(host, { prompts }, pairs) {
  const rows = [];
  for (const [run, delayMs] of [0, 20].entries()) {
    const [direct, proxied, extra] = /** @type {[number[], number[], number[]]} */ ([[], [], []]);
    const [before, sample] = [await host.usage(), spread(prompts, pairs)];
    for (const [i, prompt] of sample.entries()) {
      const json = { model: "m", messages: turns(`${prompt} (${run}.${i})`) };
      const headers = { "x-mock-delay-ms": `${delayMs}` };
      const straight = await host.send({ path: CHAT, json, headers }, "provider");
      const through = await host.send({ path: `/openai${CHAT}`, json, headers });
      if (through.headers["x-promptsieve-decision"] === "block") continue;
      if (through.status !== 200) throw new Failure(`the proxy answered ${through.status}`);
      direct.push(straight.tookMs);
      proxied.push(through.tookMs);
      extra.push(through.tookMs - straight.tookMs);
    }
    const cpuMs = ((await host.usage()).cpuMs - before.cpuMs) / sample.length;
    const figures = [cpuMs, median(direct), median(proxied), median(extra), quantile(extra, 0.95)];
    rows.push([delayMs ? `after ${delayMs} ms` : "at once", extra.length, ...figures.map(ms)]);
  }
  return rows;
}

/** @type {(corpus: import("./lib/corpus.mjs").Corpus, limit?: number) => Promise<void>} */
export async function gateway(corpus, limit = 10_000) {
  const texts = textsFrom(corpus);
  const rows = [];
  // Local workerd plays a rate limiter with a Durable Object, which Cloudflare does not need.
  for (const limiters of [true, false]) {
    const host = await startHost({ limiters });
    try {
      if (limiters) {
        const { cpuMs, objectCalls } = await load(host, texts, limit, NAMES);
        printCost(cpuMs, objectCalls);
      } else {
        // The load has warmed the first up.
        for (let i = 0; i < limit / 10; i++) await host.send(mixed(texts, i));
      }
      const timed = await added(host, texts, Math.min(500, Math.ceil(limit / 10)));
      rows.push(...timed.map((row) => [limiters ? "simulated" : "off", ...row]));
    } finally {
      await host.close();
    }
  }
  const times = ["Mean CPU", "Direct", "Proxied", "Added, median", "Added, p95"];
  printTable(
    `Time that the proxy adds, with ${HISTORY.length} messages of history and a new turn`,
    ["Rate limiter", "The provider answers", "Calls", ...times],
    rows,
  );
}

export async function images() {
  await installPackages("worker");
  const node = join(root, "worker/node_modules/.bin/node");
  /** @type {{ name: string, heap: number, buffers: number, wasm: number }[]} */
  const measured = JSON.parse(
    String(execFileSync(node, [join(root, "worker/test/image-memory.mjs")])),
  );
  const mib = (bytes = 0) => (bytes / 2 ** 20).toFixed(1);
  printTable(
    "The Worker's memory with two 9.6 MB image requests at once, in MiB of 128",
    ["Requests", "JavaScript heap", "Buffers", "Wasm memory", "All"],
    measured.map(({ name, heap, buffers, wasm }) => [
      name,
      ...[heap, buffers, wasm, heap + buffers + wasm].map(mib),
    ]),
  );
}
