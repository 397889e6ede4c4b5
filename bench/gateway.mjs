// The Worker in workerd, on loopback: a mixed load, its cost, the time that the proxy adds, and
// its memory with images.

import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { installPackages } from "../scripts/lib/install.mjs";
import { Failure, root } from "../scripts/lib/shell.mjs";
import { spread } from "./lib/corpus.mjs";
import { median, ms, printTable, quantile } from "./lib/figures.mjs";
import { startHost } from "./lib/host.mjs";

/** @typedef {import("./lib/host.mjs").Call} Call */
/** @typedef {import("./lib/host.mjs").Host} Host */
/** @typedef {Record<"prompts" | "documents" | "attacks", string[]>} Texts */

const AT_ONCE = 32;
const STAGES = 10;
const CHAT = "/v1/chat/completions";

/** Dollars a million on the Workers Paid plan, past what it includes. */
const PRICE = { request: 0.3, cpuMs: 0.02, objectCall: 0.15, objectGbS: 12.5, rowWritten: 1 };
const OBJECT_GB = 0.128;

const HISTORY = [
  { role: "system", content: "You are the assistant of an online shop. Answer briefly." },
  ...["desk lamp", "kettle", "rain jacket", "bicycle pump"].flatMap((item) => [
    { role: "user", content: `Could you tell me where my ${item} is? It was due on Monday.` },
    { role: "assistant", content: `Your ${item} left our warehouse on Friday, and is on its way.` },
  ]),
];

/** @type {(content: unknown) => unknown[]} */
const turns = (content) => [...HISTORY, { role: "user", content }];

/** Numbered, so that no text comes from the cache. @type {(texts: string[], i: number) => string} */
const fresh = (texts, i) => `${texts[(i * 7919) % texts.length]} (${i})`;

/** Twenty kinds of request in turn. @type {(texts: Texts, i: number) => Call} */
function mixed({ prompts, documents, attacks }, i) {
  const [prompt, document, attack] = [fresh(prompts, i), fresh(documents, i), fresh(attacks, i)];
  const id = `${Math.floor(i / 20) % 100}`;
  const chat = (json = {}, headers = {}) => ({ path: `/openai${CHAT}`, json, headers });
  const messages = (json = {}) => ({ path: "/anthropic/v1/messages", json });
  const scan = (json = {}) => ({ path: "/v1/scan", json });
  const kinds = [
    ...Array(4).fill(chat({ messages: turns(prompt) })),
    ...Array(2).fill(chat({ messages: turns(prompt), stream: true })),
    ...Array(2).fill(messages({ messages: turns(prompt).slice(1), stream: true })),
    ...Array(2).fill({ path: "/openai/v1/responses", json: { input: prompt } }),
    messages({ messages: turns([{ type: "tool_result", content: document }]).slice(1) }),
    chat({ messages: turns(prompt).slice(-1) }, { "x-promptsieve-session": id }),
    chat({ messages: turns(attack) }),
    chat(["not a request"]),
    ...Array(3).fill(scan({ text: prompt })),
    scan({ text: prompt, sessionId: id, userId: id }),
    scan({ text: document, channel: "document" }),
    scan({ text: attack }),
  ];
  return kinds[i % kinds.length];
}

/** Sends one call of the load, and notes what the counters and the provider should now hold. */
async function exchange(
  /** @type {Host} */ host,
  /** @type {Call} */ call,
  /** @type {(name: string, n?: number) => void} */ note,
) {
  const { status, headers, body } = await host.send(call);
  const isScan = call.path === "/v1/scan";
  const decision = isScan ? JSON.parse(body).decision : headers["x-promptsieve-decision"];
  const isRefused = !isScan && (decision === "block" || Array.isArray(call.json));
  if (status !== (isRefused ? 400 : 200) || headers["x-promptsieve-lacked"]) {
    throw new Failure(`${call.path} answered ${status}: ${body.slice(0, 200)}`);
  }
  note(decision);
  if (!isScan && !isRefused) note("provided");
  const isReviewed = decision === "warn" || decision === "block";
  const { sessionId = call.headers?.["x-promptsieve-session"], userId } = Object(call.json);
  note("objectCalls", [true, isReviewed, sessionId, userId].filter(Boolean).length);
}

/** @type {(host: Host, texts: Texts, total: number) => Promise<void>} */
async function load(host, texts, total) {
  /** @type {Record<string, number>} */
  const seen = { allow: 0, warn: 0, block: 0, unscanned: 0, provided: 0 };
  const note = (name = "", n = 1) => Object.assign(seen, { [name]: (seen[name] ?? 0) + n });
  const first = await host.usage();
  const samples = [{ ...first, done: 0 }];
  const started = performance.now();
  let next = 0;
  for (let stage = 1; stage <= STAGES; stage++) {
    const done = Math.round((total * stage) / STAGES);
    const client = async () => {
      while (next < done) await exchange(host, mixed(texts, next++), note);
    };
    await Promise.all(Array.from({ length: AT_ONCE }, client));
    samples.push({ ...(await host.usage()), done });
  }
  const seconds = (performance.now() - started) / 1000;

  const last = samples.at(-1) ?? first;
  const { totals } = JSON.parse((await host.send({ path: "/admin/stats" })).body);
  const { objectCalls = 0, ...expected } = seen;
  for (const [name, count] of Object.entries(expected)) {
    const counted = name === "provided" ? last.provided : totals[name];
    if (counted !== count) throw new Failure(`${name}: ${counted} counted, but ${count} answered`);
  }
  const cpuMs = (last.cpuMs - first.cpuMs) / total;
  printTable(
    `${total} mixed requests, ${AT_ONCE} at a time: no 5xx, and the counters add up`,
    ["Allowed", "Warned", "Blocked", "Unscanned", "Sent on", "A second", "workerd's CPU a request"],
    [[...Object.values(expected), Math.round(total / seconds), ms(cpuMs)]],
  );
  const mb = (bytes = 0) => (bytes / 1e6).toFixed(1);
  printTable(
    "Memory, in MB",
    ["After requests", "The isolate's JavaScript heap", "All of workerd, resident"],
    samples.map(({ done, heapBytes, residentBytes }) => [done, mb(heapBytes), mb(residentBytes)]),
  );
  printCost(cpuMs, objectCalls / total);
}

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
  const textsOf = (suite = "") => corpus.suite(suite, 500).map((row) => row.text);
  const texts = {
    prompts: textsOf("ordinary_prompts"),
    documents: textsOf("ordinary_documents"),
    attacks: textsOf("prompt_attacks"),
  };
  const rows = [];
  // Local workerd plays a rate limiter with a Durable Object, which Cloudflare does not need.
  for (const limiters of [true, false]) {
    const host = await startHost({ limiters });
    try {
      if (limiters) await load(host, texts, limit);
      // The load has warmed the first up.
      else for (let i = 0; i < limit / 10; i++) await host.send(mixed(texts, i));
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
