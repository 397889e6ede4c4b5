// The models are tiny and random: `python -m train.classifier_fixtures` writes them.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createGuard } from "promptsieve";
import * as lite from "promptsieve/lite";
import { fixture, root } from "./support/files.mjs";
import { ATTACK, failsWith, QUESTION, RULES_ONLY } from "./support/guards.mjs";
import { watchMemories, wreck } from "./support/instances.mjs";

const memories = watchMemories();

function exported(name) {
  const file = (file) => readFileSync(join(root, "tests/fixtures/classifiers", name, file));
  return {
    onnx: file("model.onnx"),
    tokenizer: file("tokenizer.json"),
    ...JSON.parse(file("labels.json")),
  };
}

const [deberta, roberta, ner] = ["deberta", "roberta", "bert-ner"].map(exported);
const pytorch = (name) => fixture(`classifiers/${name}/pytorch.jsonl`);
const ONLY_ML = { heuristic: false, statistical: false, linear: false };
const { text: TEXT, probabilities: CHANCES } = pytorch("deberta")[1];

const beside = (model, name = "own") =>
  createGuard({ ...RULES_ONLY, detectors: [{ name, model }] });
const chancesOf = (guard, text) => guard.detectSync(text).layerResults.own.evidence.probabilities;
const entitiesOf = (text, { signals }) =>
  signals
    .filter(({ id }) => id.startsWith("PII-"))
    .map(({ id, matchSpan }) => [
      id.slice("PII-".length),
      text.slice(matchSpan.start, matchSpan.end),
    ]);

function assertClose(actual, expected, tolerance = 1e-5) {
  assert.ok(Math.abs(actual - expected) < tolerance, `${actual} for ${expected}`);
}

/** A layer's score is rounded to four decimals. */
const assertScore = (actual, expected) => assertClose(actual, expected, 1e-4);

for (const [name, model] of Object.entries({ deberta, roberta })) {
  test(`${name} gives PyTorch's probabilities`, async () => {
    const guard = await beside(model);
    for (const { text, probabilities } of pytorch(name)) {
      const ours = chancesOf(guard, text);
      for (const label of model.labels) assertClose(ours[label], probabilities[label]);
    }
  });

  test(`${name} reads a long text to its end, and joins its passes in one span`, async () => {
    const guard = await beside({ ...model, threshold: 0 });
    const text = `${"Ada met the rules in Paris and é ".repeat(500)}Rome`;
    const { signals, complete } = guard.detectSync(text);
    assert.ok(complete);
    assert.deepEqual(
      signals.filter(({ id }) => id === "own").map(({ matchSpan }) => matchSpan),
      [{ start: 0, end: text.length }],
    );
  });
}

test("a model with few positions reads a long text in shorter passes", async () => {
  // The table of 258 by 8 floats keeps 130 rows, and its other bytes become a field that is skipped.
  const onnx = Buffer.from(roberta.onnx);
  const table = onnx.indexOf("08820208081001420276394ac040", "hex");
  onnx.write("08820108081001420276394ac020", table, "hex");
  onnx.write("7afd1f", table + 14 + 130 * 32, "hex");
  const guard = await beside({ ...roberta, onnx, threshold: 0 });
  const text = `${"Ada met the rules in Paris and ".repeat(50)}Rome`;
  const { signals, complete } = guard.detectSync(text);
  assert.ok(complete);
  assert.deepEqual(signals.find(({ id }) => id === "own").matchSpan, {
    start: 0,
    end: text.length,
  });
});

test("the worst pass of a long text decides", async () => {
  const guard = await beside(deberta);
  // Each word is one token, and a pass has room for 254, of which the next repeats 32.
  for (const [early, late] of [
    ["the", "Paris"],
    ["Paris", "the"],
  ]) {
    const words = [...Array(254).fill(early), ...Array(150).fill(late)];
    const chance = (...range) => chancesOf(guard, words.slice(...range).join(" ")).INJECTION;
    assertClose(chance(0), Math.max(chance(0, 254), chance(222)));
  }
});

test("a model beside ours blocks from its threshold, and ours still works", async () => {
  const ask = async (threshold, text, entry) => {
    const detectors = [{ name: "own", model: { ...deberta, threshold }, ...entry }];
    return (await createGuard({ detectors })).detect(text, {});
  };
  const below = await ask(CHANCES.INJECTION - 0.001, TEXT);
  assert.ok(below.blocked && below.layerResults.own.triggered);
  assertScore(below.layerResults.own.score, CHANCES.INJECTION);
  assert.ok(!(await ask(CHANCES.INJECTION + 0.001, TEXT)).layerResults.own.triggered);
  assert.equal((await ask(0, QUESTION)).decision, "block");
  assert.equal((await ask(0, QUESTION, { action: "warn" })).decision, "warn");
  assert.equal((await ask(1, QUESTION)).decision, "allow");
  assert.equal((await ask(1, ATTACK)).decision, "block");
});

test("flag chooses the labels, which add up unless each has its own sigmoid", async () => {
  const score = async (model, flag) =>
    (await beside({ ...model, flag, threshold: 0 })).detectSync(TEXT).layerResults.own.score;
  assertScore(await score(deberta, ["SAFE"]), CHANCES.SAFE);
  assertScore(await score(deberta, ["SAFE", "INJECTION"]), 1);
  const { toxic, insult, threat } = pytorch("roberta")[1].probabilities;
  assertScore(await score(roberta, ["toxic", "insult"]), Math.max(toxic, insult));
  assertScore(await score(roberta), Math.max(toxic, insult, threat));
});

test("a model in place of ours blocks from its threshold", async () => {
  for (const [margin, blocked] of [
    [-0.01, true],
    [0.01, false],
  ]) {
    const mlModel = { ...deberta, threshold: CHANCES.INJECTION + margin };
    const verdict = (await createGuard({ layers: ONLY_ML, mlModel })).detectSync(TEXT);
    assert.equal(verdict.blocked, blocked, verdict.explanation);
  }
});

test("a cascade from 0 shows every text to a model in place of ours", async () => {
  const guard = await createGuard({
    mlModel: { ...deberta, threshold: 0.001 },
    cascade: { ml: [0, 100] },
  });
  assert.ok(guard.detectSync(QUESTION).blocked);
});

test("the tokenizer and the labels may come in each of their forms", async () => {
  const onnx = Uint8Array.from(deberta.onnx).buffer;
  const labels = { 0: "SAFE", 1: "INJECTION" };
  for (const tokenizer of [String(deberta.tokenizer), JSON.parse(deberta.tokenizer)]) {
    assertClose(chancesOf(await beside({ onnx, tokenizer, labels }), TEXT).SAFE, CHANCES.SAFE);
  }
});

test("a text with no tokens triggers nothing", async () => {
  for (const guard of [await beside(deberta), await beside(ner, "pii")]) {
    for (const text of ["", " \n"]) {
      const { decision, complete } = guard.detectSync(text);
      assert.deepEqual([decision, complete], ["allow", true]);
    }
  }
});

test("a token classifier gives PyTorch's entities to pii and redact", async () => {
  const guard = await beside(ner, "pii");
  assert.ok(pytorch("bert-ner").flatMap(({ entities }) => entities).length > 10);
  for (const { text, entities } of pytorch("bert-ner")) {
    const verdict = guard.detectSync(text);
    // A verdict lists only the first few signals of each kind.
    if (entities.length <= 8) assert.deepEqual(entitiesOf(text, verdict), entities);
    assert.equal(verdict.layerResults.pii.triggered, entities.length > 0);
    const redacted = guard.redact(text);
    assert.deepEqual(entitiesOf(text, redacted), entities);
    const unmasked = [...entities];
    assert.equal(
      redacted.text.replace(/\[(PER|LOC)\]/g, () => unmasked.shift()[1]),
      text,
    );
    assert.deepEqual(unmasked, []);
  }
});

test("flag chooses the kinds of entity, and the built-in shapes are still found", async () => {
  const guard = await beside({ ...ner, flag: ["PER"] }, "pii");
  const { text, entities } = pytorch("bert-ner").at(-1);
  assert.deepEqual(
    entitiesOf(text, guard.redact(text)),
    entities.filter(([kind]) => kind === "PER"),
  );
  const { signals } = guard.detectSync("Write to ada@example.com");
  assert.ok(signals.some(({ id }) => id === "PII-EMAIL"));
});

test("redact reads a long text to its end, and masks whole a word that two passes share", async () => {
  const everything = { ...ner, labels: ner.labels.map(() => "B-NAME"), threshold: 0 };
  const { text } = (await beside(everything, "pii")).redact("Lovelace Szczepanski ".repeat(900));
  assert.equal(text.replaceAll("[NAME]", "").trim(), "");
});

test("updateConfig adds, keeps, replaces and removes a model", async () => {
  const guard = await createGuard(RULES_ONLY);
  guard.updateConfig({ detectors: [{ name: "own", model: deberta }] });
  guard.updateConfig({ warnThreshold: 20 });
  assertClose(chancesOf(guard, TEXT).SAFE, CHANCES.SAFE);
  guard.updateConfig({ detectors: [{ name: "own", model: roberta }] });
  assert.ok("toxic" in chancesOf(guard, TEXT));
  guard.updateConfig({ detectors: [] });
  assert.equal(guard.detectSync(TEXT).layerResults.own, undefined);
});

test("mlModel: null brings our transformer back", async () => {
  const guard = await createGuard({ layers: ONLY_ML, blockThreshold: 70 });
  const score = () => guard.detectSync(TEXT).layerResults.ml.score;
  const ours = score();
  // With its threshold at the block threshold, a model's probability is the layer's score.
  guard.updateConfig({ mlModel: { ...deberta, threshold: 0.7 } });
  assertScore(score(), CHANCES.INJECTION);
  guard.updateConfig({ mlModel: null });
  assert.equal(score(), ours);
});

// A name of the same length keeps the file well formed.
const unknownOperator = Buffer.from(
  deberta.onnx.toString("latin1").replaceAll("Softmax", "Unheard"),
  "latin1",
);
const own = (changes) => ({ detectors: [{ name: "own", model: { ...deberta, ...changes } }] });
const REFUSED = [
  ["garbage bytes", own({ onnx: Buffer.from("this is not a model") }), /model is not supported/],
  ["no bytes", own({ onnx: new Uint8Array() }), /model is not supported/],
  ["a file cut short", own({ onnx: deberta.onnx.subarray(0, 9000) }), /model is not supported/],
  ["a path for bytes", own({ onnx: "model.onnx" }), /model\.onnx must be bytes/],
  ["an unknown operator", own({ onnx: unknownOperator }), /Unheard/],
  ["too many labels", own({ labels: ["a", "b", "c"] }), /2 outputs, and labels names 3/],
  ["an unknown flag", own({ flag: ["SPAM"] }), /"SPAM"/],
  ["a threshold over 1", own({ threshold: 50 }), /threshold/],
  ["an unknown option", own({ treshold: 0.5 }), /treshold/],
  ["a bad tokenizer", own({ tokenizer: "{}" }), /tokenizer cannot be read/],
  [
    "another model's larger tokenizer",
    own({ tokenizer: roberta.tokenizer }),
    /the tokenizer has 296/,
  ],
  ["a token classifier as a detector", own(ner), /own\.model must be a sequence classifier/],
  ["a token classifier as mlModel", { mlModel: ner }, /mlModel must be a sequence classifier/],
  [
    "a sequence classifier for pii",
    { detectors: [{ name: "pii", model: deberta }] },
    /pii\.model must be a token classifier/,
  ],
];

for (const [what, config, message] of REFUSED) {
  test(`${what} is a clear error at load, and changes nothing`, async () => {
    await assert.rejects(createGuard(config), failsWith("invalid_model", message));
    const guard = await createGuard(own());
    assert.throws(() => guard.updateConfig(config), failsWith("invalid_model", message));
    assertClose(chancesOf(guard, TEXT).SAFE, CHANCES.SAFE);
  });
}

test("the lite build says that it cannot run models", async () => {
  for (const config of [own(), { mlModel: deberta }]) {
    await assert.rejects(lite.createGuard(config), failsWith("unsupported", /lite build/));
  }
});

test("a model is loaded again after a trap", async () => {
  const guard = await beside(deberta);
  memories.forEach(wreck);
  assert.throws(() => guard.detectSync(QUESTION), failsWith("internal"));
  assertClose(chancesOf(guard, TEXT).SAFE, CHANCES.SAFE);
});
