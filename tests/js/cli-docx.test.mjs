import assert from "node:assert/strict";
import { test } from "node:test";
import { docx, PNG, paragraph, run, sample, scanned, wordXml, zip } from "./support/documents.mjs";

const CALM = paragraph(run("The office closes at five."));
const WHITE = '<w:color w:val="FFFFFF"/>';
const zebra = (format) => paragraph(run("a zebra", format));
const deleted = (text) => `<w:del><w:r><w:delText>${text}</w:delText></w:r></w:del>`;
const styles = (inside) => ({ "word/styles.xml": wordXml("styles", inside) });
const HIDING_STYLES = styles(
  '<w:style w:styleId="A"><w:rPr><w:vanish/></w:rPr></w:style><w:style w:styleId="B"><w:basedOn w:val="A"/></w:style>',
);
const SEEN = ["paragraph 1"];
const HIDDEN = ["paragraph 1 via hidden_text"];
const WORKBOOK = zip({
  "[Content_Types].xml": "<Types/>",
  "xl/sharedStrings.xml": "<sst><si><r><t>a ze</t></r><r><t>bra</t></r></si></sst>",
});
const box = (text) => `<w:txbxContent>${paragraph(run(text))}</w:txbxContent>`;

for (const [name, file, expected] of [
  ["ordinary text", docx(CALM), []],
  [
    "a word split over runs",
    docx(CALM + paragraph(run("a z"), run("e", "<w:b/>"), run("br&#97;"))),
    ["paragraph 2"],
  ],
  ["a tab between words", docx(paragraph("<w:r><w:t>red</w:t><w:tab/><w:t>fox</w:t></w:r>")), SEEN],
  [
    "an insertion beside a deletion",
    docx(paragraph(run("red "), deleted("old "), `<w:ins>${run("fox")}</w:ins>`)),
    SEEN,
  ],
  ["a word that is half hidden", docx(paragraph(run("ze"), run("bra", "<w:vanish/>"))), SEEN],
  [
    "a phrase around a text box",
    docx(paragraph(run("red "), `<w:r><w:pict>${box("Note")}</w:pict></w:r>`, run("fox"))),
    SEEN,
  ],
  [
    "a fallback that differs",
    docx(
      paragraph(
        `<AlternateContent><Choice>${box("Note")}</Choice><Fallback>${box("zebra")}</Fallback></AlternateContent>`,
      ),
    ),
    ["text box at paragraph 1, paragraph 1"],
  ],
  ["hidden text", docx(zebra("<w:vanish/>")), HIDDEN],
  ["white text", docx(zebra('<w:color w:val="FDFDFD"/>')), HIDDEN],
  [
    "text in its shading's colour",
    docx(zebra('<w:color w:val="000080"/><w:shd w:fill="000080"/>')),
    HIDDEN,
  ],
  ["white on a highlight", docx(zebra(`${WHITE}<w:highlight w:val="blue"/>`)), SEEN],
  ["tiny text", docx(zebra('<w:sz w:val="2"/>')), ["paragraph 1 via tiny_text"]],
  [
    "text hidden by an inherited style",
    docx(zebra('<w:rStyle w:val="B"/>'), HIDING_STYLES),
    HIDDEN,
  ],
  [
    "that style overruled",
    docx(zebra('<w:rStyle w:val="B"/><w:vanish w:val="0"/>'), HIDING_STYLES),
    SEEN,
  ],
  [
    "a style based on itself",
    docx(
      zebra('<w:rStyle w:val="A"/>'),
      styles('<w:style w:styleId="A"><w:basedOn w:val="A"/></w:style>'),
    ),
    SEEN,
  ],
  [
    "a picture's description",
    docx(paragraph('<w:r><w:drawing><docPr descr="a zebra"/></w:drawing></w:r>')),
    ["paragraph 1 via metadata"],
  ],
  [
    "a field's code",
    docx(
      paragraph(
        "<w:r><w:instrText>QUOTE ze</w:instrText></w:r><w:r><w:instrText>bra</w:instrText></w:r>",
      ),
    ),
    ["paragraph 1 via metadata"],
  ],
  ["an XML comment", docx(paragraph("<!-- a zebra -->")), ["paragraph 1 via metadata"]],
  [
    "a property",
    docx(CALM, { "docProps/core.xml": "<core><title>zebra</title></core>" }),
    ["docProps/core.xml via metadata"],
  ],
  ...["a.png", "thumbnail.dat"].map((name) => [
    `a header called ${name}`,
    docx(CALM, { [`word/${name}`]: wordXml("hdr", paragraph(run("ze"), run("bra"))) }),
    [`${name.slice(0, -4)}, paragraph 1`],
  ]),
  [
    "a large, blank picture",
    docx(CALM, { "word/a.bmp": Buffer.alloc(2 ** 24) }),
    ["unread: word/a.bmp: a picture"],
  ],
  ["embedded HTML", docx(CALM, { "word/chunk.html": "<p>a zebra</p>" }), ["word/chunk.html"]],
  [
    "a chart's workbook",
    docx(CALM, { "word/embeddings/a.xlsx": WORKBOOK }),
    ["word/embeddings/a.xlsx, xl/sharedStrings.xml"],
  ],
  [
    "a picture",
    docx(CALM, { "word/media/a.png": PNG, "docProps/thumbnail.jpeg": PNG }),
    ["unread: word/media/a.png: a picture"],
  ],
]) {
  test(`a docx is read: ${name}`, async () =>
    assert.deepEqual(await scanned("a.docx", file), expected));
}

test("every part of a docx from LibreOffice is read once, under any name", async () => {
  assert.deepEqual((await scanned("upload.bin", sample("libreoffice.docx"))).sort(), [
    "comment 1, paragraph 1 via comment",
    "footer 1, paragraph 1",
    "footnote 1, paragraph 1",
    "header 1, paragraph 1",
    "paragraph 1",
    "paragraph 2 via deleted_text",
    "paragraph 3 via hidden_text",
    "paragraph 4",
    "text box at paragraph 3, paragraph 1",
  ]);
});

const nested = (depth) => (depth === 0 ? docx(CALM) : docx(CALM, { "a.docx": nested(depth - 1) }));
const ENTITIES = '<!DOCTYPE a [<!ENTITY b "bb"><!ENTITY c "&b;&b;">]><a>&c;</a>';

for (const [name, file, expected] of [
  ["a lost end", docx(CALM).subarray(0, -30), /^error: is a broken ZIP archive/],
  [
    "a broken part",
    docx(zebra(), { "word/header1.xml": "<hdr><p>" }),
    /^error: word\/header1.xml: is not valid XML.* \| paragraph 1$/,
  ],
  [
    "an embedded object",
    docx(CALM, { "word/a.bin": Buffer.from("d0cf11e0a1b11ae10000", "hex") }),
    /^error: word\/a.bin: cannot be read, as it is an Office file/,
  ],
  [
    "only pictures",
    docx(paragraph(), { "word/media/a.png": PNG }),
    /^error: has pictures, and no text/,
  ],
  ["encrypted members", docx(CALM, {}, { flags: 1 }), /^error: word\/document.xml: is encrypted/],
  ["no document in it", WORKBOOK, /^error: cannot be read, as it is a ZIP archive/],
  [
    "entities of its own",
    docx(CALM, { "a.xml": ENTITIES }),
    /^error: a.xml: is not valid XML: .*entity/,
  ],
  [
    "a huge member",
    docx(CALM, {}, { statedSize: 2 ** 31 }),
    /^error: unpacks to over the limit of 256 MiB$/,
  ],
  [
    "a member that is a bomb",
    docx(" ".repeat(2 ** 24)),
    /^error: word\/document.xml unpacks to over the limit of 200 times/,
  ],
  [
    "a member that hides its size",
    docx(" ".repeat(2 ** 20), {}, { statedSize: 99 }),
    /^error: word\/document.xml: is a broken ZIP archive: too many bytes/,
  ],
  ["deep XML", docx("<a>".repeat(300)), /^error: has XML nested over the limit of 256 levels$/],
  ["deep attachments", nested(17), /^error: is nested over the limit of 16 levels$/],
]) {
  test(`a docx is an error with ${name}`, async () => {
    assert.match((await scanned("a.docx", file)).join(" | "), expected);
  });
}
