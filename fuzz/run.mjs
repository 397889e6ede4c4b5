// `node fuzz/run.mjs [TARGET...] [--seconds N]` fuzzes each target in turn, on stable Rust.

import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { Failure, main, run, say } from "../scripts/lib/shell.mjs";
import { filesIn, targetDir } from "../scripts/lib/step.mjs";
import { awkwardTexts } from "../tests/js/support/texts.mjs";

/** What cargo-fuzz passes, without a sanitizer: the crate has no `unsafe`. */
const RUSTFLAGS = [
  "--cfg fuzzing -Cdebug-assertions -Cpasses=sancov-module -Cllvm-args=-sanitizer-coverage-level=3",
  ...["inline-8bit-counters", "pc-table", "trace-compares"].map(
    (flag) => `-Cllvm-args=-sanitizer-coverage-${flag}`,
  ),
].join(" ");

/** @type {(file: string) => any} */
const readJson = (file) => JSON.parse(readFileSync(file, "utf8"));

/** The first byte of some targets' input chooses what is done with the rest. @param {string[]} texts */
const withChoices = (texts) =>
  texts.flatMap((text, i) => [0, 1, 2].map((n) => String.fromCharCode((3 * i + n) % 36) + text));

const ANSWER =
  '{"classification":"THREAT","confidence":90,"explanation":"§","threat_indicators":["a"]}';

/** @type {Record<string, () => unknown[]>} */
const SEEDS = {
  decoders: () => withChoices(awkwardTexts(1, 200)),
  rule_packs: () => [
    "\\b{{pet}}s? [^.\\n]{0,9}(a|\\p{L}\\u{41})+$",
    ...filesIn(["rules"])
      .filter((file) => file.endsWith(".json"))
      .map(readJson)
      .map((pack) => ({
        ...pack,
        terms: { pet: "zebra" },
        rules: [
          {
            ...pack.rules[0],
            patterns: ["{{pet}}"],
            unless: ["a b"],
            match: ["zebra"],
            noMatch: ["okapi"],
          },
        ],
      })),
  ],
  model_files: () => [
    readJson("models/linear.json")[0].features,
    ...filesIn(["tests/fixtures"])
      .filter((file) => /-v\d+\.json$/.test(file))
      .map(readJson),
    {
      preset: "paranoid",
      combine: "weighted",
      weights: { linear: 1 },
      smoothing: { seed: 1 },
      sessions: { sessionTtlMs: 9 },
      performance: { maxMlWindows: 1 },
    },
    {
      detectors: [
        { name: "g", combine: "any", detectors: ["pii", { name: "length", maxChars: 9 }] },
      ],
      allowlist: ["zebra"],
    },
  ],
  judge_replies: () =>
    withChoices(
      [
        "2",
        "Wed, 21 Oct 2026 07:28:00 GMT",
        ANSWER,
        `So:\n\`\`\`json\n${ANSWER}\n\`\`\``,
        "unsafe\nS1,S2",
        '{"error":{"message":"§"}}',
        JSON.stringify({
          choices: [{ message: { content: ANSWER } }],
          usage: { prompt_tokens: 9, completion_tokens: 9 },
        }),
      ].flatMap((text) => new Array(4).fill(text)),
    ),
  messages: () =>
    awkwardTexts(2, 60, 6).flatMap((text) => [
      `a = "${text}"\nb = 'instructions'\nJoin a + b`,
      [
        {
          role: "user",
          content: [
            { type: "text", text },
            { type: "image", source: { type: "url", [text]: text } },
          ],
        },
        { type: "function_call_output", output: text },
      ],
    ]),
};

/** @type {(target: string, seconds: string) => Promise<void>} */
async function fuzzCrate(target, seconds) {
  const host = execFileSync("rustc", ["--print", "host-tuple"]).toString().trim();
  const build = [
    "build",
    "--locked",
    "-p",
    "promptsieve-fuzz",
    "--profile",
    "fuzz",
    "--target",
    host,
  ];
  await run("cargo", build, { env: { ...process.env, RUSTFLAGS } });
  const [corpus, artifacts] = [`fuzz/corpus/${target}`, `fuzz/artifacts/${target}/`];
  for (const folder of [corpus, artifacts]) mkdirSync(folder, { recursive: true });
  for (const [i, seed] of (SEEDS[target]?.() ?? []).entries()) {
    writeFileSync(`${corpus}/seed-${i}`, typeof seed === "string" ? seed : JSON.stringify(seed));
  }
  const flags = [
    `-max_total_time=${seconds}`,
    `-artifact_prefix=${artifacts}`,
    "-timeout=30",
    "-print_final_stats=1",
  ];
  await run(`${targetDir}/${host}/fuzz/${target}`, [corpus, ...flags], { stdio: "inherit" });
}

await main(async () => {
  const { values, positionals } = parseArgs({
    options: { seconds: { type: "string", default: "600" } },
    allowPositionals: true,
  });
  const scripts = readdirSync("fuzz/js").map((file) => file.replace(".mjs", ""));
  const all = [...Object.keys(SEEDS), ...scripts];
  for (const target of positionals.length > 0 ? positionals : all) {
    if (!all.includes(target))
      throw new Failure(`no target ${target}; there are ${all.join(", ")}`);
    say(`fuzzing ${target}`);
    if (scripts.includes(target))
      await (await import("./mutate.mjs")).fuzz(target, Number(values.seconds));
    else await fuzzCrate(target, values.seconds);
  }
});
