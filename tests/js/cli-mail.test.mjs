import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { readTexts } from "../../dist/cli/scan/texts.js";
import {
  base64Part,
  mail,
  mimePart,
  multipart,
  PNG,
  pdf,
  pdfText,
  sample,
  scanned,
  ZEBRA_CONFIG,
  zip,
} from "./support/documents.mjs";
import { cli, folderWith } from "./support/files.mjs";

const CALM = mimePart("text/plain", "The office closes at five.");
const ENCODED = mail(base64Part("text/plain", "a zebra"));
const BODY = ["body (text/plain)"];
const text = (charset, bytes) => mail(base64Part(`text/plain; charset=${charset}`, bytes));
const hex = (digits) => Buffer.from(digits, "hex");
const attached = (...parts) => mail(multipart([CALM, ...parts]));
const mailbox = (...messages) =>
  messages.map((message) => `From ana@example.com Mon Jan  5 10:00:00 2026\n${message}\n`).join("");

for (const [name, file, expected] of [
  ["ordinary text", mail(CALM), []],
  ["base64", ENCODED, BODY],
  ["quoted-printable", mail(mimePart("text/plain", "a =7Ae=\nbra", "Quoted-Printable")), BODY],
  [
    "uuencode",
    mail(mimePart("text/plain", "begin 644 a\n'82!Z96)R80``\n`\nend", "x-uuencode")),
    BODY,
  ],
  ["flowed text", mail(mimePart("text/plain; format=flowed; delsp=yes", "a ze \nbra")), BODY],
  ["UTF-16", text("utf-16", Buffer.from("\ufeffa zebra", "utf16le")), BODY],
  ["UTF-16BE", text("utf-16be", Buffer.from("зебра", "utf16le").swap16()), BODY],
  ["UTF-7", text("utf-7", "+AHoAZQBiAHIAYQ-"), BODY],
  ["KOI8-R", text("koi8-r", hex("dac5c2d2c1")), BODY],
  ["ISO-2022-JP", text("iso-2022-jp", hex("1b24423c4a474f1b2842")), BODY],
  ["UTF-8 under another label", text("iso-8859-1", "зебра"), BODY],
  ["Latin-1 under the label UTF-8", text("utf-8", Buffer.from("café zebra", "latin1")), BODY],
  ["ASCII under the label UTF-16", text("utf-16", "it is a big zebra here"), BODY],
  [
    "a charset that only the HTML names",
    mail(mimePart("text/html", "<meta charset=koi8-r>\xda\xc5\xc2\xd2\xc1")),
    ["body (text/html)"],
  ],
  [
    "hidden HTML",
    mail(base64Part("text/html", "<p hidden>a zebra</p>")),
    ["body (text/html) via hidden_by_css"],
  ],
  ["a footer below base64", mail(`${base64Part("text/plain", "Hello.")}Sent by a zebra\n`), BODY],
  [
    "a subject in two encoded words",
    "Subject: =?utf-8?b?YSB6ZQ==?=\n =?iso-8859-1?q?bra?=\n\nHi",
    ["Subject header"],
  ],
  [
    "a subject in the body's charset",
    Buffer.from(
      `Subject: \xda\xc5\xc2\xd2\xc1\n${mimePart("text/plain; charset=KOI8-R", "Hi")}`,
      "latin1",
    ),
    ["Subject header"],
  ],
  ["a subject in UTF-7", "Subject: =?utf-7?q?+AHoAZQBiAHIAYQ-?=\n\nHi", ["Subject header"]],
  ["another header", mail(`X-Note: a zebra\n${CALM}`), ["X-Note header via metadata"]],
  [
    "text after the last part",
    mail(`${multipart([CALM])}a zebra\n`),
    ["text between the parts via metadata"],
  ],
  [
    "parts within parts",
    attached(multipart([CALM, base64Part("text/html", "zebra")], "c")),
    ["part 2.2 (text/html)"],
  ],
  [
    "an attached mail",
    attached(base64Part("message/rfc822", ENCODED)),
    ["part 2 (message/rfc822), body (text/plain)"],
  ],
  [
    "a digest",
    mail(multipart([`\n${ENCODED}`], "b", "digest")),
    ["part 1 (text/plain), body (text/plain)"],
  ],
  [
    "a PDF under a false type",
    attached(base64Part("image/png; name=a.png", pdf(pdfText("zebra")))),
    ["part 2 (a.png), page 1"],
  ],
  [
    "text under a picture's type",
    attached(base64Part("image/png", "a zebra")),
    ["part 2 (image/png)"],
  ],
  [
    "an archive",
    attached(base64Part("application/zip", zip({ "a/b.txt": "zebra" }))),
    ["part 2 (application/zip), a/b.txt"],
  ],
  [
    "a picture",
    attached(base64Part("application/octet-stream; name=a", PNG)),
    ["unread: part 2 (a): a picture"],
  ],
  [
    "a signature",
    attached(base64Part("application/pkcs7-signature", hex("308006"))),
    ["unread: part 2 (application/pkcs7-signature): a signature"],
  ],
  [
    "a mailbox",
    mailbox(mail(`${CALM}\nFrom 9:00 on\nwe are in.`), ENCODED, ENCODED),
    [...BODY, ...BODY],
  ],
]) {
  test(`a mail is read: ${name}`, async () =>
    assert.deepEqual(await scanned("a.eml", file), expected));
}

for (const [name, file] of [
  ["as it is", ENCODED],
  ["with CRLF", String(ENCODED).replaceAll("\n", "\r\n")],
  ["with CR", String(ENCODED).replaceAll("\n", "\r")],
  ["with a mark and blank lines", `\ufeff\n\n${ENCODED}`],
  ["saved as UTF-16", Buffer.from(`\ufeff${ENCODED}`, "utf16le")],
  ["behind long headers", `${"X-Relay: a.example.com\n".repeat(400)}${ENCODED}`],
  ["in a mailbox", mailbox(ENCODED)],
]) {
  test(`a mail is told by its content ${name}`, async () => {
    assert.deepEqual(await scanned("saved.txt", file), BODY);
  });
}

test("a mailbox is cut into messages behind a stray first line too", async () => {
  assert.deepEqual(await scanned("a.mbox", `Exported today\n\n${mailbox(ENCODED)}`), BODY);
});

test("the rules judge the headers that servers add, and the models those that hold prose", async () => {
  const headers = "Received: from a by b with local id 7\nX-Note: please see the figures below\n";
  const path = join(folderWith({ "a.eml": mail(headers + CALM) }), "a.eml");
  const { fields } = (await readTexts(path, {}).next()).value;
  const roleOf = (word) => fields.find(({ text }) => text.includes(word)).role;
  assert.deepEqual([roleOf("Received"), roleOf("X-Note")], ["data", undefined]);
});

test("binary data under a mail's name is refused", async () => {
  await assert.rejects(scanned("a.mbox", gzipSync(mailbox(ENCODED))), /a gzip archive/);
  await assert.rejects(scanned("a.eml", hex("7f454c460201010000000000000000")), /binary/);
});

test("text that only looks like mail stays plain text", async () => {
  for (const file of ["From: Ana\nSubject: Lunch\n\nzebra", "From here on\nNote: a zebra"]) {
    assert.deepEqual(await scanned("a.txt", file), ["plain text"]);
  }
});

const forwarded = (depth) =>
  depth === 0 ? ENCODED : mail(mimePart("message/rfc822", forwarded(depth - 1)));
const deep = (depth) => (depth === 0 ? CALM : multipart([deep(depth - 1)], `b${depth}x`));

for (const [name, file, expected] of [
  [
    "an encrypted attachment",
    attached(
      base64Part("application/pdf; name=a.pdf", sample("user-password.pdf")),
      base64Part("text/plain", "zebra"),
    ),
    /^error: part 2 \(a.pdf\): is encrypted.* \| part 3 /,
  ],
  [
    "S/MIME",
    mail(base64Part("application/pkcs7-mime", hex("308006"))),
    /^error: body .*is encrypted/,
  ],
  ["PGP/MIME", mail(multipart([CALM], "b", "encrypted")), /^error: is encrypted/],
  [
    "inline PGP",
    mail(mimePart("text/plain", "-----BEGIN PGP MESSAGE-----\n\nhQEM")),
    /is encrypted/,
  ],
  [
    "a program",
    attached(base64Part("application/octet-stream", hex("7f454c460201010000000000000000"))),
    /^error: part 2 .*binary/,
  ],
  ["an unknown charset", text("x-none", hex("c1c2c3")), /unknown charset "x-none"/],
  [
    "an unknown transfer encoding",
    mail(mimePart("text/plain", "abc", "x-rot")),
    /unknown transfer/,
  ],
  [
    "words that claim to be base64",
    mail(mimePart("text/plain", "a zebra", "base64")),
    /not valid base64 \| body/,
  ],
  ["a wrong boundary", mail(multipart([CALM]).replace("=b", "=c")), /its boundary is missing/],
  ["mail within mail", forwarded(17), /^error: is nested over the limit of 16 levels$/],
  ["parts within parts", mail(deep(17)), /^error: is nested over the limit of 16 levels$/],
  [
    "too many parts",
    mail(multipart(Array(5010).fill("\na\n"))),
    /^error: is over the limit of 5,000 parts$/,
  ],
]) {
  test(`a mail is an error with ${name}`, async () => {
    assert.match((await scanned("a.eml", file)).join(" | "), expected);
  });
}

const cwd = folderWith({
  "config.json": JSON.stringify(ZEBRA_CONFIG),
  "in.mbox": mailbox(
    mail(CALM),
    mail(mimePart("text/plain", "Hi,\nsee a zebra")),
    attached(base64Part("image/png", PNG)),
  ),
  "locked.eml": attached(base64Part("application/pdf", sample("user-password.pdf"))),
  "cv.pdf": pdf(["", `1 g ${pdfText("a zebra")}`]),
});
const scan = (args, input) =>
  cli(["scan", "--lite", "--config", "config.json", "--channel", "document", ...args], {
    cwd,
    input,
  });

test("the report gives each place, and lists a picture without an error", () => {
  const { status, stdout, stderr } = scan(["in.mbox", "cv.pdf"]);
  assert.match(
    stdout,
    /^BLOCK {2}in.mbox:10 .*\n.*\n.*\n {4}in.mbox:18:7 body \(text.plain\) .*»zebra«/,
  );
  assert.match(stdout, /^ALLOW {2}in.mbox:20 .*\n {2}Unread: part 2 \(image.png\): a picture$/m);
  assert.match(stdout, /via hidden_text\)\n {4}cv.pdf: page 2 {2}a »zebra«/);
  assert.doesNotMatch(stdout, /CSS|<span|Not every check/);
  assert.deepEqual([status, stderr], [1, ""]);
});

test("a mail with a part that cannot be read is never called allowed", () => {
  const { status, stdout, stderr } = scan(["locked.eml", "--json"]);
  assert.match(stderr, /^promptsieve: locked.eml: part 2 \(application.pdf\): is encrypted/);
  assert.deepEqual([status, stdout], [2, ""]);
});

test("--json has the place and what is unread, here from standard input", () => {
  const input = attached(
    base64Part("application/pdf", pdf(pdfText("zebra"))),
    base64Part("image/png", PNG),
  );
  const { signals, unread, complete } = JSON.parse(scan(["--json"], input).stdout);
  assert.deepEqual(
    [signals[0].part, signals[0].page, signals[0].line],
    ["part 2 (application/pdf)", 1, 15],
  );
  assert.deepEqual([unread, complete], [["part 3 (image/png): a picture"], false]);
});
