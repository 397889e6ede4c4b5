import assert from "node:assert/strict";
import { test } from "node:test";
import { constants, deflateRawSync } from "node:zlib";
import {
  docx,
  paragraph,
  pdf,
  pdfStream,
  pdfText,
  run,
  sample,
  scanned,
} from "./support/documents.mjs";
import { ATTACK } from "./support/guards.mjs";

const CALM = pdfText("The office closes at five.", { y: 750 });
const ZEBRA = pdfText("a zebra");
const BAND = "0 0 .5 rg 60 690 200 30 re f\n";
const HIDDEN = ["page 1 via hidden_text"];
const TINY = ["page 1 via tiny_text"];
const picture = (width, height, rgb = "eeeeee") =>
  `q ${width} 0 0 ${height} 0 0 cm BI /W 1 /H 1 /BPC 8 /CS /RGB /F /AHx ID ${rgb}> EI Q\n`;
const annotated = (entries, objects) =>
  pdf(CALM, { page: `/Annots[<</Type/Annot/Rect[72 600 272 620]${entries}>>]`, objects });
const rows = (...lines) =>
  lines
    .map((cells, i) =>
      cells.map((cell, j) => pdfText(cell, { x: 72 + 200 * j, y: 700 - 14 * i })).join(""),
    )
    .join("");
const font = (entries) => `/G<</Type/Font/Subtype/Type1/BaseFont/Helvetica${entries}>>`;
const NAMELESS_FONT =
  "/G<</Type/Font/Subtype/Type0/Encoding/Identity-H/BaseFont/X/DescendantFonts[<</Type/Font/Subtype/CIDFontType2/BaseFont/X>>]>>";
const HEBREW_FONT = font(
  "/Encoding<</Differences[65/afii57681/afii57669/afii57684/afii57673/afii57677]>>",
);

for (const [name, file, expected] of [
  ["ordinary text and an empty page", pdf([CALM, ""]), []],
  ["the page of a finding", pdf([CALM, ZEBRA]), ["page 2"]],
  ["a word split by kerning", pdf("BT /F 12 Tf 72 700 Td [(a z)20(eb)-15(ra)] TJ ET"), ["page 1"]],
  ["a word split over operators", pdf(pdfText("a ze") + pdfText("bra", { x: 94.7 })), ["page 1"]],
  ["words without a space", pdf("BT /F 12 Tf 72 700 Td [(red)-280(fox)] TJ ET"), ["page 1"]],
  ["a hyphenated word", pdf(rows(["It was a ze-"], ["bra again"])), ["page 1"]],
  ["a phrase over two pages", pdf([pdfText("the red"), pdfText("fox ran")]), ["page 1"]],
  [
    "columns drawn row by row",
    pdf(rows(["Sales rose", "The red"], ["in May.", "fox ran."])),
    ["page 1"],
  ],
  [
    "Latin words in a Hebrew line",
    pdf(pdfText("red fox EDAC ABA EDAC", { font: "G" }), { fonts: HEBREW_FONT }),
    ["page 1"],
  ],
  [
    "a form",
    pdf("/X Do", {
      forms: "/X 3 0 R",
      objects: [pdfStream(ZEBRA, "/Subtype/Form/BBox[0 0 600 800]")],
    }),
    ["page 1"],
  ],
  [
    "glyphs that claim another text",
    pdf(`/Span<</ActualText(a horse)>>BDC ${ZEBRA}EMC`),
    ["page 1"],
  ],
  ["white on blue", pdf(`${BAND}1 g ${ZEBRA}`), ["page 1"]],
  ["pale small print", pdf(`.7 g ${pdfText("a zebra", { size: 5 })}`), ["page 1"]],
  ["a turned page", pdf(ZEBRA, { page: "/Rotate 90" }), ["page 1"]],
  [
    "a small font that is scaled up",
    pdf("BT /F 1 Tf 12 0 0 12 72 700 Tm (a zebra) Tj ET"),
    ["page 1"],
  ],
  ["white text", pdf(`${CALM}1 g ${ZEBRA}`), HIDDEN],
  ["white text over other text", pdf(`${pdfText("The office closes.")}1 g ${ZEBRA}`), HIDDEN],
  ["text in its background's colour", pdf(BAND + ZEBRA), HIDDEN],
  ["covered text", pdf(ZEBRA + BAND), HIDDEN],
  ["clipped text", pdf(`0 0 9 9 re W n ${ZEBRA}`), HIDDEN],
  ["transparent text", pdf(`/Clear gs ${ZEBRA}`), HIDDEN],
  ["text that is not painted", pdf(`3 Tr ${ZEBRA}`), HIDDEN],
  ["text off the page", pdf(pdfText("a zebra", { y: -90 })), HIDDEN],
  ...[1, 0.0001, 0].map((size) => [
    `text of size ${size}`,
    pdf(CALM + pdfText("a zebra", { size })),
    TINY,
  ]),
  [
    "a phrase broken by white text",
    pdf("BT /F 12 Tf 72 700 Td (red ) Tj 1 g (old ) Tj 0 g (fox) Tj ET"),
    ["page 1"],
  ],
  [
    "a phrase that is half white",
    pdf("BT /F 12 Tf 72 700 Td (red ) Tj 1 g (fox) Tj ET"),
    ["page 1"],
  ],
  [
    "a property",
    pdf(CALM, { trailer: "/Info 3 0 R", objects: ["<</Own(a zebra)>>"] }),
    ["Own property via metadata"],
  ],
  ["a comment", annotated("/Subtype/Text/Contents(a zebra)"), ["comment, page 1 via comment"]],
  [
    "a link",
    annotated("/Subtype/Link/A<</S/URI/URI(https://example.com/zebra)>>"),
    ["link, page 1 via metadata"],
  ],
  [
    "a stamp",
    annotated("/Subtype/Stamp/AP<</N 3 0 R>>", [
      pdfStream(pdfText("a zebra", { x: 2, y: 5 }), "/Subtype/Form/BBox[0 0 200 20]"),
    ]),
    ["page 1"],
  ],
  [
    "a hidden field",
    annotated("/Subtype/Widget/FT/Tx/F 2/T(a)/V(a zebra)"),
    ["form field, page 1 via metadata"],
  ],
  [
    "bookmarks in a loop",
    pdf(CALM, {
      catalog: "/Outlines<</First 3 0 R>>",
      objects: ["<</Title(One)/Next 4 0 R>>", "<</Title(a zebra)/Next 3 0 R>>"],
    }),
    ["bookmark via metadata"],
  ],
  [
    "an attachment",
    pdf(CALM, {
      catalog: "/Names<</EmbeddedFiles<</Names[(a)<</F(a.bin)/EF<</F 3 0 R>>>>]>>>>",
      objects: [pdfStream(docx(paragraph(run("a zebra"))).toString("latin1"))],
    }),
    ["attachment a.bin, paragraph 1"],
  ],
  ["a picture beside text", pdf(CALM + picture(99, 99)), ["unread: page 1: a picture"]],
  ["a cover photograph", pdf([picture(600, 800, "2060c0"), CALM]), ["unread: page 1: a picture"]],
  [
    "a scan with a text layer",
    pdf(`${picture(600, 800)}3 Tr ${CALM}`),
    ["unread: page 1: a picture"],
  ],
]) {
  test(`a PDF is read: ${name}`, async () =>
    assert.deepEqual(await scanned("a.pdf", file), expected));
}

function damaged(file) {
  const at = file.indexOf("stream\n") + 20;
  return Buffer.from(file).fill("x", at, at + 8);
}

/** A form of 900 MiB of spaces, in which one compressed block is repeated. */
function hugeForm(entries = "") {
  const block = deflateRawSync(Buffer.alloc(2 ** 20, " "), { finishFlush: constants.Z_FULL_FLUSH });
  const data = `x\x9c${block.toString("latin1").repeat(900)}`;
  const about = `/Subtype/Form/BBox[0 0 9 9]${entries}/Filter/FlateDecode/Length ${data.length}`;
  return pdf("/X Do", { forms: "/X 3 0 R", objects: [`<<${about}>>\nstream\n${data}\nendstream`] });
}

for (const [name, file, expected] of [
  ["a password", sample("user-password.pdf"), /^error: is encrypted/],
  ["no structure", "%PDF-1.4\nnothing else", /^error: is a broken PDF/],
  ["a lost end", pdf([CALM, CALM]).subarray(0, -260), /^error: .*(broken|cut short)/],
  ["a damaged stream", damaged(pdf([CALM, ZEBRA])), /^error: .*1 of its streams.* \| page 2$/],
  ["a scanned page", pdf([ZEBRA, picture(600, 800)]), /^error: page 2: is a scan.* \| page 1$/],
  ["only a small picture", pdf(picture(99, 99)), /^error: .*no text that can be read/],
  [
    "a font without names",
    pdf(`BT /G 12 Tf 72 700 Td <${"002b00480052".repeat(9)}> Tj ET`, { fonts: NAMELESS_FONT }),
    /^error: page 1: has \d+ characters in a font/,
  ],
  ["a stream that is a bomb", hugeForm(), /^error: unpacks to over the limit of 256 MiB$/],
  ["too many pages", pdf(Array(10_001).fill("")), /^error: is over the limit of 10,000 pages$/],
  [
    "a bomb that poses as a font",
    hugeForm("/Length1 1"),
    /^error: .* over the limit of (768 MiB|10 seconds)$/,
  ],
]) {
  test(`a PDF is an error with ${name}`, async () => {
    assert.match((await scanned("a.pdf", file)).join(" | "), expected);
  });
}

test("a PDF is told by its content, and its raw text is judged if its name says text", async () => {
  assert.deepEqual(await scanned("report", pdf(ZEBRA)), ["page 1"]);
  const withComment = Buffer.concat([pdf(CALM), Buffer.from("% there is a zebra here\n")]);
  assert.deepEqual(await scanned("notes.md", withComment), [""]);
  assert.deepEqual(await scanned("notes.md", "A PDF starts with %PDF-1.7, zebra"), ["plain text"]);
});

test("real producers: an owner's password, and a Japanese font that is not embedded", async () => {
  const owned = await scanned("a.pdf", sample("owner-password.pdf"), "OV-001");
  assert.deepEqual(owned, ["XMP metadata via metadata"]);
  assert.deepEqual(await scanned("a.pdf", sample("japanese.pdf"), "OV-001-ja"), ["page 1"]);
});

test("a ligature is read as its letters", async () => {
  const fonts = font("/Encoding<</Differences[1/fi]>>");
  const file = pdf(pdfText("a \\001ne horse", { font: "G" }), {
    fonts,
  });
  assert.deepEqual(await scanned("a.pdf", file), ["page 1"]);
});

test("hiding counts against an instruction, however far into the hidden text it lies", async () => {
  const filler = "The office closes at five. </span> ".repeat(700);
  const file = (colour) =>
    pdf(`${CALM}${colour} g ${pdfText(filler, { size: 3 })}${pdfText(ATTACK, { y: 600 })}`);
  assert.equal((await scanned("a.pdf", file(1), "HC-001"))[0], HIDDEN[0]);
  assert.deepEqual(await scanned("a.pdf", file(0), "HC-001"), []);
});
