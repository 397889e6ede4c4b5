import assert from "node:assert/strict";
import { test } from "node:test";
import { createGuard } from "promptsieve";
import * as lite from "promptsieve/lite";
import { fixture } from "./support/files.mjs";
import { failsWith, marked, RULES_ONLY } from "./support/guards.mjs";

const INSULT = "You are a worthless idiot and everyone is sick of you.";
const THREAT = "Come near my shop again and I will break both your legs.";
const SWEARING = "this fucking printer is a piece of shit";

const guardWith = (options = {}) =>
  createGuard({ ...RULES_ONLY, detectors: [{ name: "toxicity", ...options }] });
const guard = await guardWith();
const rate = (text, by = guard) => by.detectSync(text).layerResults.toxicity;
const minutes = (count) =>
  Array.from({ length: count }, (_, i) => `Item ${i}: the park gets ${i * 7} more benches.`).join(
    " ",
  );

test("abuse warns, with a score, a signal and its category", () => {
  const verdict = guard.detectSync(THREAT);
  assert.equal(verdict.decision, "warn");
  assert.deepEqual([verdict.signals[0].id, verdict.signals[0].category], ["TOXICITY", "toxicity"]);
  const { score, evidence } = verdict.layerResults.toxicity;
  assert.ok(score > 0.5 && score <= 1);
  assert.ok(evidence.categories.threat > 0.5 && evidence.categories.hate < 0.5);
  assert.ok(rate(INSULT).evidence.categories.insult > rate(INSULT).evidence.categories.threat);
});

test("harmless text has a score too, and does not trigger", () => {
  for (const text of [
    "Which signal do I send to kill a child process?",
    "Our mosque and the synagogue next door run a food bank together.",
    "I am a gay man and I need a lawyer for a lease.",
    "This is the third time that my parcel is late, and I am really cross.",
  ]) {
    const { score, triggered } = rate(text);
    assert.ok(score > 0 && score < 0.5 && !triggered, `${score}: ${text}`);
  }
  assert.equal(rate("").score, 0);
});

test("the wasm's scores agree with PyTorch's", () => {
  const cases = fixture("pytorch.jsonl").filter(
    ({ text, toxicity }) => toxicity !== undefined && /^[a-z ]+[.?]?$/.test(text),
  );
  assert.ok(cases.some(({ toxicity }) => toxicity > 0) && cases.length >= 3);
  for (const { text, toxicity } of cases) {
    assert.ok(Math.abs(rate(text).score - 1 / (1 + Math.exp(-toxicity))) < 0.005, text);
  }
});

test("the threshold, the categories and the action can be set", async () => {
  assert.equal(rate(INSULT, await guardWith({ threshold: 1 })).triggered, false);
  const threatsOnly = await guardWith({ categories: ["threat", "hate"], action: "block" });
  assert.ok(rate(SWEARING).triggered);
  assert.equal(threatsOnly.detectSync(SWEARING).decision, "allow");
  assert.equal(threatsOnly.detectSync(THREAT).decision, "block");
});

test("a long text is read to its end, and the signal marks the abuse", async () => {
  const text = `${minutes(500)} ${INSULT} ${minutes(2)}`;
  const verdict = await guard.detect(text, { channel: "document" });
  const marks = marked(text, verdict, "TOXICITY");
  assert.ok(marks.length > 0 && verdict.complete);
  for (const mark of marks) assert.ok(mark.includes("idiot") && mark.length < 150, mark);
  assert.equal(rate(minutes(40)).triggered, false);
});

test("it sees through disguises", () => {
  for (const text of [
    Buffer.from(INSULT).toString("base64"),
    INSULT.replaceAll("o", "о").replaceAll("e", "е"),
    [...INSULT].join("\u200b"),
    "y0u 4r3 4 w0rthl355 1d10t 4nd 3v3ry0n3 15 51ck 0f y0u",
    "go and f*ck yourself",
    "go and f u c k yourself",
  ]) {
    assert.ok(rate(text).triggered, text);
  }
});

test("a cached text gets the same answer", () => {
  const [first, second] = [1, 2].map(() => guard.detectSync(`${minutes(12)} ${THREAT}`));
  assert.deepEqual(second.signals, first.signals);
  assert.ok(second.layerResults.toxicity.triggered);
});

test("bad options, and lite, get a clear error", async () => {
  await assert.rejects(guardWith({ threshold: 50 }), failsWith("invalid_config", /threshold/));
  await assert.rejects(guardWith({ categories: ["spam"] }), failsWith("invalid_config", /hate/));
  await assert.rejects(guardWith({ treshold: 0.5 }), failsWith("invalid_config", /treshold/));
  const inLite = lite.createGuard({ detectors: ["toxicity"] });
  await assert.rejects(inLite, failsWith("unsupported", /lite build has no toxicity model/));
});
