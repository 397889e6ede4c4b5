// Installs the peers into bench/, and runs each on the same rows as ours.

import { execFileSync } from "node:child_process";
import { installPackages } from "../../scripts/lib/install.mjs";
import { run } from "../../scripts/lib/shell.mjs";
import { step } from "../../scripts/lib/step.mjs";
import { importPeer } from "../peers/import.mjs";

/** @typedef {{ flagged: boolean, ms: number }} Answer */
/** @typedef {(texts: string[]) => Promise<Answer[]>} Peer */

const PYTHON = "bench/.venv/bin/python";

export async function installPeers() {
  await installPackages("bench/peers");
  const inputs = ["bench/peers/requirements.txt"];
  const outputs = ["bench/.venv/pyvenv.cfg"];
  await step({ name: "Python peers", doing: "installing", inputs, outputs }, async () => {
    await run("python3", ["-m", "venv", "bench/.venv"]);
    await run(PYTHON, ["-m", "pip", "install", "--quiet", "-r", ...inputs]);
  });
}

/** @type {(name: string) => Peer} */
const inPython = (name) => async (texts) => {
  const input = JSON.stringify(texts);
  const options = { input, maxBuffer: 2 ** 28 };
  return JSON.parse(
    execFileSync(PYTHON, ["bench/peers/python_peers.py", name], options).toString(),
  );
};

/** @type {(load: () => Promise<(text: string) => boolean | Promise<boolean>>) => Peer} */
const inNode = (load) => async (texts) => {
  const flags = await load();
  for (const text of texts.slice(0, Math.min(200, texts.length / 5))) await flags(text);
  const answers = [];
  for (const text of texts) {
    const started = performance.now();
    const answer = flags(text);
    const flagged = typeof answer === "boolean" ? answer : await answer;
    answers.push({ flagged, ms: performance.now() - started });
  }
  return answers;
};

export const PEERS = {
  "StackOne Defender": inPython("defender"),
  llm_guardrail: inNode(async () => {
    const { checkInjection, checkJailbreak } = await importPeer("llm_guardrail");
    return async (text) =>
      (await checkInjection(text)).detected || (await checkJailbreak(text)).detected;
  }),
  vard: inNode(async () => {
    const vard = (await importPeer("@andersmyrmel/vard")).default;
    // It refuses longer text, which would count against it as a block.
    return (text) => !vard.safe(text.slice(0, 10_000)).safe;
  }),
  Clawdstrike: inPython("clawdstrike"),
};
