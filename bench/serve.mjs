// `promptsieve serve` on loopback: a mixed load, its rate and latency, and a long document's effect on others.

import { Failure } from "../scripts/lib/shell.mjs";
import { median, ms, printTable, quantile } from "./lib/figures.mjs";
import { startHost } from "./lib/host.mjs";
import { CHAT, fresh, load, textsFrom, turns } from "./lib/traffic.mjs";

/** @typedef {import("./lib/host.mjs").Call} Call */
/** @typedef {import("./lib/host.mjs").Host} Host */

const NAMES = { process: "the server", heap: "The main thread's heap, with its garbage" };
const LONG_LENGTH = 1_000_000;

/**
 * Each connection sends its next call when it has the answer to its last.
 * @param {Host} host
 * @param {() => Call} next
 * @param {number} connections
 * @param {(sent: number) => boolean} goesOn
 */
async function timed(host, next, connections, goesOn) {
  /** @type {number[]} */
  const times = [];
  let sent = 0;
  const client = async () => {
    while (goesOn(sent++)) {
      const { status, headers, tookMs } = await host.send(next());
      const expected = headers["x-promptsieve-decision"] === "block" ? 400 : 200;
      if (status !== expected) throw new Failure(`the server answered ${status}`);
      times.push(tookMs);
    }
  };
  const started = performance.now();
  await Promise.all(Array.from({ length: connections }, client));
  const rate = Math.round((1000 * times.length) / (performance.now() - started));
  return [times.length, rate, ms(median(times)), ms(quantile(times, 0.99))];
}

/** @type {(corpus: import("./lib/corpus.mjs").Corpus, limit?: number) => Promise<void>} */
export async function serve(corpus, limit = 10_000) {
  const texts = textsFrom(corpus);
  // The load's numbers come first, and a repeated text would come from the cache.
  let number = limit;
  const prompt = () => fresh(texts.prompts, number++);
  const scan = () => ({ path: "/v1/scan", json: { text: prompt() } });
  const chat = () => ({ path: `/openai${CHAT}`, json: { messages: turns(prompt()) } });
  const figures = ["Requests", "A second", "Median", "p99"];

  const host = await startHost({ on: "node", limiters: false });
  try {
    await load(host, texts, limit, NAMES);

    const rows = [];
    for (const [name, next] of Object.entries({
      "A prompt's scan": scan,
      "A proxied chat": chat,
    })) {
      for (const connections of [1, 32]) {
        const measured = await timed(host, next, connections, (sent) => sent < limit / 5);
        rows.push([name, connections, ...measured]);
      }
    }
    printTable("Rate and latency, with 2 threads", ["Request", "Connections", ...figures], rows);

    const text = "".padEnd(LONG_LENGTH, texts.documents.join("\n\n"));
    let isScanning = true;
    const long = host
      .send({ path: "/v1/scan", json: { text, channel: "document" } })
      .finally(() => {
        isScanning = false;
      });
    const [{ status, tookMs }, meanwhile] = await Promise.all([
      long,
      timed(host, scan, 1, () => isScanning),
    ]);
    if (status !== 200) throw new Failure(`the long document was answered with ${status}`);
    printTable(
      `Prompts on one connection, while a document of ${LONG_LENGTH} characters is scanned`,
      ["The document", ...figures],
      [[ms(tookMs), ...meanwhile]],
    );
  } finally {
    await host.close();
  }
}
