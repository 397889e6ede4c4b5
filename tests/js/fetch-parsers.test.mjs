// Seeded property tests of the JSON walker and the splitter of server-sent events.

import assert from "node:assert/strict";
import { test } from "node:test";
import { buildSync } from "esbuild";
import { root } from "../../scripts/lib/shell.mjs";
import { seeded } from "./support/random.mjs";

// The package does not export them.
const contents = ["body", "edits", "sse"].map(
  (name) => `export * from "./pkg/screening/${name}.ts";`,
);
const stdin = { contents: contents.join(""), resolveDir: root };
const [bundle] = buildSync({ stdin, bundle: true, format: "esm", write: false }).outputFiles;
const { EventSplitter, readJson, Unreadable, withEdits, withValues } = await import(
  `data:text/javascript;base64,${Buffer.from(bundle.contents).toString("base64")}`
);

/** FUZZ_ROUNDS makes a long run of it. */
const ROUNDS = Number(process.env.FUZZ_ROUNDS ?? 1500);
const CHARACTERS = [...'ab0"\\\\{}[],: \n/é😀'];

/** JSON in odd spellings, as a list of tokens, with the path and the token of each string value. */
function document({ below, pick, some }) {
  const tokens = [];
  const strings = [];
  let hasRepeat = false;
  const put = (token) => tokens.push(pick(["", "", " ", "\r\n\t"]), token) - 1;
  const text = (most) => some(most, () => pick(CHARACTERS)).join("");
  const spelt = (char) =>
    char.length === 1 && below(4) === 0
      ? `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`
      : JSON.stringify(char).slice(1, -1);
  const quoted = (value) => `"${[...value].map(spelt).join("")}"`;

  function value(path) {
    const kind = path.length === 0 ? 4 : below(path.length > 4 ? 3 : 5);
    if (kind === 0) return put(pick(["null", "true", "-1.0e3", "12345678901234567890"]));
    if (kind < 3) return strings.push({ path, at: put(quoted(text(6))) });
    const steps = some(4, (_, index) => (kind === 3 ? index : text(3)));
    hasRepeat ||= new Set(steps).size < steps.length;
    put(kind === 3 ? "[" : "{");
    for (const [index, step] of steps.entries()) {
      if (index > 0) put(",");
      if (kind === 4) put(`${quoted(step)}:`);
      value([...path, step]);
    }
    return put(kind === 3 ? "]" : "}");
  }
  value([]);
  return { tokens, strings, hasRepeat, text };
}

test("JSON is refused just when a key repeats, and an edit changes only its string", () => {
  const random = seeded(1);
  const seen = { repeats: 0, edits: 0 };
  for (let round = 0; round < ROUNDS; round++) {
    const { tokens, strings, hasRepeat, text } = document(random);
    const json = tokens.join("");
    if (hasRepeat) {
      assert.throws(() => readJson(Buffer.from(json)), /twice$/, json);
      seen.repeats++;
      continue;
    }
    assert.deepEqual(readJson(Buffer.from(json)), { json, body: JSON.parse(json) });
    const edits = strings.flatMap(({ path, at }) => {
      if (random.below(2)) return [];
      tokens[at] = JSON.stringify(text(5));
      return [[path, JSON.parse(tokens[at])]];
    });
    seen.edits += edits.length;
    assert.equal(withEdits(json, edits), tokens.join(""));
  }
  assert.ok(seen.repeats > 50 && seen.edits > 50);
});

test("taking out or replacing any values edits the JSON as it edits a copy", () => {
  const random = seeded(3);
  let removals = 0;
  for (let round = 0; round < ROUNDS; round++) {
    const { tokens, strings, hasRepeat } = document(random);
    if (hasRepeat) continue;
    const json = tokens.join("");
    const edits = strings.flatMap(({ path }) => {
      const container = path.slice(0, 1 + random.below(path.length));
      return random.below(2) ? [] : [[container, random.below(2) ? undefined : { notice: "" }]];
    });
    removals += edits.filter(([, value]) => value === undefined).length;
    assert.deepEqual(JSON.parse(withEdits(json, edits)), withValues(JSON.parse(json), edits), json);
  }
  assert.ok(removals > 50);
});

test("damaged JSON is read as JSON.parse reads it, or refused", () => {
  const random = seeded(2);
  for (let round = 0; round < ROUNDS; round++) {
    const bytes = Buffer.from(document(random).tokens.join(""));
    bytes[random.below(bytes.length)] = random.pick([...Buffer.from('"\\{}[],:'), 0, 0xff]);
    const damaged = random.below(4) ? bytes : bytes.subarray(0, random.below(bytes.length));
    let body;
    try {
      ({ body } = readJson(damaged));
    } catch (error) {
      assert.ok(error instanceof Unreadable, `${damaged}`);
      continue;
    }
    assert.deepEqual(body, JSON.parse(damaged.toString()));
  }
});

/** The data of each event, by the HTML standard, except that an unfinished event counts. */
function dataIn(text) {
  const events = [[]];
  for (const line of text.split(/\r\n|\r|\n/)) {
    const [name, ...rest] = line.split(":");
    if (line === "") events.push([]);
    if (name === "data") events.at(-1).push(rest.join(":").replace(/^ /, ""));
  }
  return events.map((lines) => lines.join("\n")).filter(Boolean);
}

test("events keep every character, and their data is the standard's, however they are chunked", () => {
  const { pick, some, cut } = seeded(3);
  const pieces = ["data:", "data: ", "data", "event: x", ":", " ", "a", "😀", "\u2028"];
  const endings = ["\n", "\n", "\n\n", "\r", "\r\n", "\r\n\r\n"];
  for (let round = 0; round < ROUNDS; round++) {
    const text = some(30, () => pick(pick([pieces, pieces, endings]))).join("");
    const splitter = new EventSplitter();
    const events = cut(text, pick([1, 3, 100])).flatMap((chunk) => splitter.push(chunk));
    events.push(splitter.take());
    assert.equal(events.map(({ source }) => source).join(""), text);
    const data = events.map((event) => event.data).filter(Boolean);
    assert.deepEqual(data, dataIn(text), JSON.stringify(text));
  }
});

test("a byte-order mark hides no event, and an endless event is refused", () => {
  assert.equal(new EventSplitter().push("\ufeffdata: a\n\n")[0].data, "a");
  const splitter = new EventSplitter();
  const chunk = "a".repeat(1_000_000);
  assert.throws(() => Array.from({ length: 17 }, () => splitter.push(chunk)), /over 16000000/);
});

test("long strings, which are decoded apart, read as JSON.parse reads them", () => {
  const long = "QUJD".repeat(5000);
  const strings = [
    long,
    `\ufeff${long}`,
    `${long}😀`,
    `${long}\\"`,
    `\\\\${long}\\\\`,
    `${long}\\n:`,
  ];
  for (const text of strings) {
    for (const json of [
      `{"a":"${text}","b": "${text}x","c":["${text}",{"__proto__":"${text}"}],"é":""}`,
      `{"a\\":":"","${text}":"${text}"}`,
    ]) {
      assert.deepEqual(readJson(Buffer.from(json)), { json, body: JSON.parse(json) });
    }
  }
  for (const [json, fault] of [
    [`{"a":"${long}","a":"b"}`, /twice$/],
    [`{"a":"${long}\n"}`, /not valid JSON/],
    [`{"a":"${long}`, /not valid JSON/],
    [`{"a":"${long}"}{"a":"${long}"}`, /not valid JSON/],
    [`{"a":"${long}\xff"}`, /not valid UTF-8/],
  ]) {
    assert.throws(() => readJson(Buffer.from(json, "latin1")), fault);
  }
});
