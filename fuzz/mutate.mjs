// A mutation fuzzer for the parsers in TypeScript. With no coverage to go by, it keeps the inputs
// for which a target reports an outcome that it has not reported before.

import { mkdirSync, writeFileSync } from "node:fs";
import { say } from "../scripts/lib/shell.mjs";
import { seeded } from "../tests/js/support/random.mjs";

const MAX_LENGTH = 6000;

export async function fuzz(name, seconds, seed = Date.now() >>> 0) {
  const { seeds, tokens, check } = await import(`./js/${name}.mjs`);
  const { below, pick } = seeded(seed);
  const pool = [...seeds];
  const outcomes = new Set();

  function mutated(text) {
    const marks = [...text.matchAll(/[[{,:\n]|"(?:[^"\\]|\\.)*"/g)];
    const mark = pick(marks) ?? { 0: "", index: 0 };
    const other = pick(pool);
    const from = below(other.length);
    const insert = pick([pick(tokens), pick(tokens), "", other.slice(from, from + below(80))]);
    // Swapping a whole token keeps the syntax, and so reaches deeper than a cut anywhere does.
    const [at, length] = pick([
      [mark.index, mark[0].length],
      [mark.index + mark[0].length, 0],
      [below(text.length), below(4)],
    ]);
    return (text.slice(0, at) + insert + text.slice(at + length)).slice(0, MAX_LENGTH);
  }

  let runs = 0;
  for (const end = Date.now() + 1000 * seconds; Date.now() < end || runs < seeds.length; runs++) {
    let input = seeds[runs] ?? mutated(pick(pool));
    while (runs >= seeds.length && below(3) === 0) input = mutated(input);
    try {
      const outcome = await check(input);
      if (!outcomes.has(outcome) && outcomes.add(outcome).size < 5000) pool.push(input);
    } catch (error) {
      mkdirSync("fuzz/artifacts", { recursive: true });
      writeFileSync(`fuzz/artifacts/${name}.txt`, input);
      say(`${name} failed; its input is in fuzz/artifacts/${name}.txt`);
      throw error;
    }
  }
  say(`${name}: ${runs} runs and ${outcomes.size} outcomes from seed ${seed}`);
}
