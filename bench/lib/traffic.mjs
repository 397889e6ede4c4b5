// A load of mixed requests for the gateway, on either host, that checks every answer.

import { Failure } from "../../scripts/lib/shell.mjs";
import { ms, printTable } from "./figures.mjs";

/** @typedef {import("./host.mjs").Call} Call */
/** @typedef {import("./host.mjs").Host} Host */
/** @typedef {Record<"prompts" | "documents" | "attacks", string[]>} Texts */

const AT_ONCE = 32;
const STAGES = 10;
export const CHAT = "/v1/chat/completions";

/** @type {(corpus: import("./corpus.mjs").Corpus) => Texts} */
export function textsFrom(corpus) {
  const textsOf = (suite = "") => corpus.suite(suite, 500).map((row) => row.text);
  return {
    prompts: textsOf("ordinary_prompts"),
    documents: textsOf("ordinary_documents"),
    attacks: textsOf("prompt_attacks"),
  };
}

export const HISTORY = [
  { role: "system", content: "You are the assistant of an online shop. Answer briefly." },
  ...["desk lamp", "kettle", "rain jacket", "bicycle pump"].flatMap((item) => [
    { role: "user", content: `Could you tell me where my ${item} is? It was due on Monday.` },
    { role: "assistant", content: `Your ${item} left our warehouse on Friday, and is on its way.` },
  ]),
];

/** @type {(content: unknown) => unknown[]} */
export const turns = (content) => [...HISTORY, { role: "user", content }];

/** Numbered, so that no text comes from the cache. @type {(texts: string[], i: number) => string} */
export const fresh = (texts, i) => `${texts[(i * 7919) % texts.length]} (${i})`;

/** Twenty kinds of request in turn. @type {(texts: Texts, i: number) => Call} */
export function mixed({ prompts, documents, attacks }, i) {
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

/**
 * Prints its tables, and gives what a request took on average.
 * @param {Host} host
 * @param {Texts} texts
 * @param {number} total
 * @param {{ process: string, heap: string }} names What the tables call the host's process and its heap.
 */
export async function load(host, texts, total, names) {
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
    [
      "Allowed",
      "Warned",
      "Blocked",
      "Unscanned",
      "Sent on",
      "A second",
      `${names.process}'s CPU a request`,
    ],
    [[...Object.values(expected), Math.round(total / seconds), ms(cpuMs)]],
  );
  const mb = (bytes = 0) => (bytes / 1e6).toFixed(1);
  printTable(
    "Memory, in MB",
    ["After requests", names.heap, `All of ${names.process}, resident`],
    samples.map(({ done, heapBytes, residentBytes }) => [done, mb(heapBytes), mb(residentBytes)]),
  );
  return { cpuMs, objectCalls: objectCalls / total };
}
