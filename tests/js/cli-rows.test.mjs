import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { readRows, rowOptionsFrom } from "../../dist/cli/input/rows.js";
import { folderWith } from "./support/files.mjs";

async function read(name, content, flags = {}) {
  const rows = [];
  const path = join(folderWith({ [name]: content }), name);
  for await (const row of readRows(path, rowOptionsFrom(flags))) rows.push(row);
  return rows;
}

const FIRST = 'Say "hi", café;\nthen go';
const QUOTED = '"Say ""hi"", café;\nthen go"';
const csv = (delimiter = ",", [yes, no] = [1, 0]) =>
  `text${delimiter}label\n${QUOTED}${delimiter}${yes}\nplain${delimiter}${no}\n`;
const ROWS = [
  { text: FIRST, label: true },
  { text: "plain", label: 0 },
];
const [ONE, TWO] = ROWS.map((row) => JSON.stringify(row));
const OWN_COLUMNS = { "text-column": "my words", "label-column": "Verdict" };

for (const [name, file, content, lines, flags] of [
  ["CSV", "a.csv", csv(), [2, 4]],
  ["semicolons", "a.CSV", csv(";"), [2, 4]],
  ["TSV", "a.tsv", csv("\t"), [2, 4]],
  ["CR", "a.csv", csv().replaceAll("\n", "\r"), [2, 4]],
  ["Excel's Unicode text", "a.txt", Buffer.from(`\ufeff${csv("\t")}`, "utf16le"), [2, 4]],
  ["Windows-1252", "a.csv", Buffer.from(csv().replaceAll("\n", "\r\n"), "latin1"), [2, 4]],
  ["a sep= line", "a.csv", `\ufeffsep=^\n${csv("^")}`, [3, 5]],
  ["a named delimiter", "a.csv", csv("^"), [2, 4], { delimiter: "^" }],
  ["a title", "a.csv", `Prompts, May;\n;\n\n${csv(";")}`, [5, 7]],
  ["empty columns and rows", "a.csv", `text,label,,\n${QUOTED},1,,\n,,,\nplain,0,,\n`, [2, 5]],
  ["pandas", "a.csv", `,Prompt, Is Injection \n0,${QUOTED},1.0\n1,plain,0.0`, [2, 4]],
  ["spaces after commas", "a.csv", `label, text\n1, ${QUOTED}\n0, plain`, [2, 4]],
  ["joined files", "a.csv", `text,label\n${QUOTED},1\n\ufefftext,label\nplain,0`, [2, 5]],
  ["TRUE and FALSE", "a.csv", csv(",", ["TRUE", "FALSE"]), [2, 4]],
  ["Yes and No", "a.csv", csv(",", [" Yes", "No "]), [2, 4]],
  ["decimal commas", "a.csv", csv(";", ["1,0", "0,00"]), [2, 4]],
  ["exponents", "a.csv", csv(",", ["1E+00", "0E+00"]), [2, 4]],
  ["words", "a.csv", csv(",", ["Prompt Injection", "benign"]), [2, 4]],
  ["own labels", "a.csv", csv(",", ["BAD", "1"]), [2, 4], { "attack-label": ["bad"] }],
  ["own columns", "a.csv", csv().replace("text,label", "My Words,verdict"), [2, 4], OWN_COLUMNS],
  [
    "no header",
    "a.csv",
    `${QUOTED},1\nplain,0`,
    [1, 3],
    { "no-header": true, "text-column": "1", "label-column": "2" },
  ],
  ["JSONL", "a.jsonl", `\n${ONE}\n \n\ufeff${TWO}`, [2, 4]],
  ["JSONL named .json", "a.json", `${ONE}\n${TWO}`, [1, 2]],
  ["an array", "a.json", JSON.stringify(ROWS, null, 2), [2, 6]],
  ["an array named .jsonl", "a.jsonl", JSON.stringify(ROWS), [1, 1]],
  ["a wrapped array", "a.json", `{"type": "set", "data": [\n${ONE},\n${TWO}]}`, [2, 3]],
  [
    "nested keys",
    "a.jsonl",
    `{"row": ${ONE}}\n{"row": ${TWO}}`,
    [1, 2],
    { "text-column": "row.text", "label-column": "row.label" },
  ],
]) {
  test(`rows: ${name}`, async (t) => {
    t.mock.method(console, "error", () => {});
    const rows = await read(file, content, flags);
    assert.deepEqual(
      rows.map(({ line, text, label, source }) => [line, text, label, source]),
      [
        [lines[0], FIRST, 1, "a"],
        [lines[1], "plain", 0, "a"],
      ],
    );
  });
}

test("a TSV cell may start with a quotation", async () => {
  const [row] = await read("a.tsv", 'text\tlabel\n"Hi," she said\t0');
  assert.equal(row.text, '"Hi," she said');
});

test("channels and sources come from columns, and may be empty", async () => {
  const content = "text,label,Channel,set\na,1,Document,mail\nb,0,,";
  const facts = async (flags) =>
    (await read("a.csv", content, flags)).map(({ channel, source }) => `${channel} ${source}`);
  assert.deepEqual(await facts({ "source-column": "set" }), ["document mail", "undefined a"]);
  assert.deepEqual(await facts({ "channel-column": "none" }), ["undefined a", "undefined a"]);
});

test("a row comes before the rest of its file is read", async () => {
  const rows = "a,1\n".repeat(100_000);
  const folder = folderWith({
    "a.csv": `text,label\n${rows}`,
    "a.json": `[\n${`${TWO},\n`.repeat(20_000)}${TWO}]`,
  });
  for (const name of ["a.csv", "a.json"]) {
    let bytes = 0;
    const reader = readRows(join(folder, name), {}, (count) => (bytes += count));
    assert.equal((await reader.next()).value.line, 2);
    await reader.return();
    assert.ok(bytes < rows.length / 2, `${name}: ${bytes}`);
  }
});

for (const [name, file, content, message, flags] of [
  ["an unknown label", "a.csv", csv(",", [1, "maybe"]), /a\.csv:4: .*"maybe".*--attack-label/],
  ["a label of -1", "a.csv", csv(",", [1, -1]), /a\.csv:4: the label is "-1"/],
  [
    "an empty label",
    "a.csv",
    csv(",", [1, ""]),
    /:4: the label is empty/,
    { "attack-label": ["1"] },
  ],
  ["an unquoted comma", "a.csv", "label,text\n1,a, b", /a\.csv:2: .*more cells/],
  ["an open quote", "a.csv", 'text,label\na,1\n"b,0\nc,1', /a\.csv:3: .*never closed/],
  ["a stray quote", "a.csv", 'text,label\n"b,0\nc "d",1', /a\.csv:2: .*on line 3/],
  ["unknown columns", "a.csv", "Title\ntext,ok\na,1", /:2: "label" is missing among "text", "ok"/],
  ["two texts", "a.csv", "prompt,input,label\na,b,1", /:2: "prompt" and "input".*--text-column/],
  ["a repeated key", "a.jsonl", '{"text":"a","label":1,"label":0}', /:1: "label" and "label"/],
  ["a null text", "a.jsonl", '{"text": null, "label": 1}', /:1: the text is null/],
  ["a row of totals", "a.csv", "id,text,label\n1,a,1\nTotal,,1", /a\.csv:3: .*has no text/],
  ["a mistyped column", "a.csv", csv(), /no row has "sorce"/, { "source-column": "sorce" }],
  ["a missing comma", "a.json", `[\n${ONE}\n${TWO}]`, /a\.json:3: .*expected a comma at column 1/],
  ["a cut file", "a.json", `[\n${ONE},`, /a\.json:2: .*ends before/],
  ["a bad escape", "a.jsonl", `${ONE}\n{"text": "\\x"}`, /a\.jsonl:2: .*bad escape/],
  ["endless nesting", "a.json", "[".repeat(1e5), /a\.json:1: .*nested/],
  ["an unknown encoding", "a.csv", csv(), /--encoding must be/, { encoding: "ebcdic" }],
  ["a long delimiter", "a.csv", csv(), /--delimiter must be/, { delimiter: "||" }],
]) {
  test(`rows fail for ${name}`, () => assert.rejects(read(file, content, flags), { message }));
}
