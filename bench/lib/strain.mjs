// One measurement of bench/hostile.mjs. It has a process to itself, because wasm memory never shrinks.

import { collect } from "../../tests/js/support/gc.mjs";
import { ATTACK, QUESTION } from "../../tests/js/support/guards.mjs";
import { finds, HOSTILE, planted } from "../../tests/js/support/hostile.mjs";
import { watchMemories } from "../../tests/js/support/instances.mjs";
import { time } from "./figures.mjs";

const memories = watchMemories();
const memoryBytes = () => memories.at(-1).buffer.byteLength;
const { createGuard } = await import("promptsieve");

async function hostile(name) {
  const guard = await createGuard({ performance: { cacheEnabled: false } });
  const sample = HOSTILE[name](1000);
  const ofBytes = (bytes) => HOSTILE[name]((bytes * sample.length) / Buffer.byteLength(sample));
  const scan = (text) => guard.detectSync(text, { channel: "document" });
  const best = (text, runs = 2) =>
    Math.min(...Array.from({ length: runs }, () => time(() => scan(text))));
  const [short, long] = [ofBytes(1e5), ofBytes(1e6)];
  const found = [0, 0.5, 1]
    .map((share) => planted(long, ATTACK, share))
    .filter(({ text, start }) => finds(scan(text), start, ATTACK)).length;
  return { small: best(short), large: best(long), memoryBytes: memoryBytes(), found };
}

/** Every text, session and user is new, so the cache and the state fill and then turn over. */
async function soak(scans) {
  const guard = await createGuard();
  const samples = [];
  for (let i = 1; i <= scans; i++) {
    const text = i % 50 === 0 ? `${ATTACK} ${i}` : `${QUESTION} ${i}`;
    guard.detectSync(text, i % 10 === 0 ? { sessionId: `s${i}`, userId: `u${i}` } : {});
    if (i % Math.ceil(scans / 5) !== 0) continue;
    await collect();
    samples.push([i, memoryBytes(), process.memoryUsage().heapUsed]);
  }
  return samples;
}

const [kind, argument] = process.argv.slice(2);
const measurements = {
  names: () => Object.keys(HOSTILE),
  hostile: () => hostile(argument),
  soak: () => soak(Number(argument)),
};
console.log(JSON.stringify(await measurements[kind]()));
