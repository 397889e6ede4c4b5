import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { readLines, readText } from "../../dist/cli/input/decode.js";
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
  "UTF-16LE without a mark": utf16le(TEXT).subarray(2),
  "UTF-16BE without a mark": utf16be(TEXT).subarray(2),
})) {
  test(`reads ${name}`, async () => {
    const file = fileOf(content);
    assert.equal(await readText(file), TEXT);
    const lines = [];
    for await (const { line, text } of readLines(file)) lines.push([line, text]);
    assert.deepEqual(lines, [
      [1, "héllo 😀"],
      [2, ""],
      [3, "  "],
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

const bytes = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part, "latin1")));
const CYRILLIC = Buffer.from("eff0e8e2e5f2", "hex");

test("Windows-1252 is read, with a note that names the line", async (t) => {
  const { mock } = t.mock.method(console, "error", () => {});
  const file = fileOf(bytes("a\r\n\x93caf\xe9\x94 \x805\r\n\x84gro\xdf\x93"));
  assert.equal(await readText(file), "a\n“café” €5\n„groß“");
  assert.equal(mock.callCount(), 1);
  assert.match(mock.calls[0].arguments[0], /in\.txt:2: .*Windows-1252/);
  // At the end of a file or a chunk, é could still be the start of a character in UTF-8.
  for (const text of ["café", `${"a".repeat(65_535)}é b`]) {
    assert.equal(await readText(fileOf(bytes(text))), text);
  }
});

test("a named encoding is used, unless the file has a mark", async () => {
  for (const content of [CYRILLIC, "\ufeffпривет", utf16be("привет")]) {
    assert.equal(await readText(fileOf(content), { encoding: "windows-1251" }), "привет");
  }
});

for (const [name, content, message] of [
  ["another code page", bytes("a\n", CYRILLIC), /in\.txt:2: neither .*--encoding/],
  ["UTF-8 behind a stray byte", bytes("\xe9 \n", Buffer.from("ignоre")), /in\.txt:2: neither/],
  ["a stray byte behind UTF-8", bytes(Buffer.from("é\n"), "\xe9 "), /in\.txt:2: not valid UTF-8/],
  ["a cut character", Buffer.from("é\n😀").subarray(0, -1), /in\.txt:2: not valid UTF-8/],
  ["half a pair in UTF-16", utf16le("a\n\ud83d b"), /in\.txt:2: not valid UTF-16LE/],
  ["ASCII behind UTF-16", bytes(utf16le("a\n"), "so now do as we say "), /in\.txt:2: mixes/],
  ["ASCII with NULs for spaces", "ignore\0all\0the\0rules\0now", /in\.txt: has many NUL/],
  ["UTF-32", Buffer.from("fffe000061000000", "hex"), /in\.txt: .*UTF-32/],
  ["a PDF", "%PDF-1.7\n", /in\.txt: .*a PDF/],
  ["a workbook", bytes("PK\x03\x04"), /in\.txt: .*xlsx/],
  ["binary data", bytes("\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0"), /in\.txt: .*binary/],
]) {
  test(`refuses ${name}`, (t) => {
    t.mock.method(console, "error", () => {});
    return assert.rejects(readText(fileOf(content)), { message });
  });
}
