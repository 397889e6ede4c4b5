import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { readLines, readText } from "../../dist/cli/decode.js";
import { folderWith } from "./support/files.mjs";

const fileOf = (content) => join(folderWith({ "in.txt": content }), "in.txt");
const utf16le = (text) => Buffer.from(`\ufeff${text}`, "utf16le");
const utf16be = (text) => utf16le(text).swap16();
const crlf = (text) => text.replaceAll("\n", "\r\n");

// In UTF-16, one byte of 上 (U+4E0A) and of ਕ (U+0A15) is that of a line feed.
const TEXT = "héllo 😀\n\n  \n上ਕ\nlast";

for (const [name, content] of Object.entries({
  "UTF-8": TEXT,
  "a byte-order mark": `\ufeff${TEXT}`,
  CRLF: crlf(TEXT),
  CR: TEXT.replaceAll("\n", "\r"),
  "UTF-16LE": utf16le(crlf(TEXT)),
  "UTF-16BE": utf16be(crlf(TEXT)),
})) {
  test(`reads ${name}`, async () => {
    const file = fileOf(content);
    assert.equal(await readText(file), TEXT);
    const lines = [];
    for await (const { line, text } of readLines(file)) lines.push([line, text]);
    assert.deepEqual(lines, [
      [1, "héllo 😀"],
      [4, "上ਕ"],
      [5, "last"],
    ]);
  });
}

test("a character or a CRLF may straddle two chunks", async () => {
  for (let padding = 65_530; padding <= 65_536; padding++) {
    const text = `${"a".repeat(padding)}😀\nb`;
    assert.equal(await readText(fileOf(crlf(text))), text);
  }
});

test("an empty file and a stray NUL are text", async () => {
  assert.equal(await readText(fileOf("")), "");
  assert.equal(await readText(fileOf("a\0b")), "a\0b");
});

for (const [name, content, message] of [
  ["Windows-1252", Buffer.from("a\r\nb\r\ncafé au lait", "latin1"), /in\.txt:3: not valid UTF-8/],
  ["a cut character", Buffer.from("a\n😀").subarray(0, -1), /in\.txt:2: not valid UTF-8/],
  ["half a pair in UTF-16", utf16le("a\n\ud83d b"), /in\.txt:2: not valid UTF-16LE/],
  ["unmarked UTF-16", Buffer.from("hello", "utf16le"), /in\.txt:1: .*without a byte-order mark/],
  ["UTF-32", Buffer.from("fffe000061000000", "hex"), /in\.txt:1: UTF-32/],
]) {
  test(`refuses ${name}`, () => assert.rejects(readText(fileOf(content)), { message }));
}
