// Builds small PDF, ZIP, docx and mail files, and scans them as the CLI does.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { createGuard } from "promptsieve/lite";
import { describePlace } from "../../../dist/cli/input/places.js";
import { RowJudge } from "../../../dist/cli/scan/judge.js";
import { readTexts } from "../../../dist/cli/scan/texts.js";
import { folderWith, root } from "./files.mjs";
import { pattern, RULES_ONLY } from "./guards.mjs";

export const ZEBRA_CONFIG = {
  ...RULES_ONLY,
  customPatterns: [pattern(["zebra", "red fox", "зебра", "縞馬", "fine horse"])],
};
const makeGuard = () => createGuard(ZEBRA_CONFIG);
const judge = new RowJudge(await makeGuard(), makeGuard, "document");

export const sample = (name) => readFileSync(join(root, "tests/fixtures/documents", name));

/** Each error, each finding of the rule with its place, and what was left unread. */
export async function scanned(name, content, id = "own") {
  const path = join(folderWith({ [name]: content }), name);
  const seen = [];
  for await (const entry of readTexts(path, {})) {
    if (entry instanceof Error) {
      seen.push(`error${entry.message.slice(path.length)}`);
      continue;
    }
    for (const { signal, place } of (await judge.judge(entry)).findings) {
      const via = signal.via?.length ? ` via ${signal.via}` : "";
      if (signal.id === id) seen.push((place ? describePlace(place) : "plain text") + via);
    }
    seen.push(...(entry.document?.unread ?? []).map((what) => `unread: ${what}`));
  }
  return seen;
}

export const PNG = Buffer.from("89504e470d0a1a0a0000000d49484452", "hex");

export function pdfStream(data, entries = "") {
  const packed = deflateSync(Buffer.from(data, "latin1")).toString("latin1");
  return `<<${entries}/Filter/FlateDecode/Length ${packed.length}>>\nstream\n${packed}\nendstream`;
}

export const pdfText = (text, { x = 72, y = 700, size = 12, font = "F" } = {}) =>
  `BT /${font} ${size} Tf ${x} ${y} Td (${text}) Tj ET\n`;

/** `objects` are numbered from 3. `page`, `catalog` and `trailer` add to those dictionaries. */
export function pdf(
  contents,
  { objects = [], page = "", catalog = "", trailer = "", fonts = "", forms = "" } = {},
) {
  const pages = [contents].flat();
  const first = 3 + objects.length;
  const resources = `<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>${fonts}>>/XObject<<${forms}>>/ExtGState<</Clear<</ca 0>>>>>>`;
  const all = [
    `<</Type/Catalog/Pages 2 0 R${catalog}>>`,
    `<</Type/Pages/Count ${pages.length}/Kids[${pages.map((_, i) => `${first + 2 * i} 0 R`).join(" ")}]>>`,
    ...objects,
    ...pages.flatMap((content, i) => [
      `<</Type/Page/Parent 2 0 R/MediaBox[0 0 600 800]/Resources${resources}/Contents ${first + 2 * i + 1} 0 R${page}>>`,
      pdfStream(content),
    ]),
  ];
  let file = "%PDF-1.7\n";
  let table = `xref\n0 ${all.length + 1}\n0000000000 65535 f \n`;
  for (const [i, object] of all.entries()) {
    table += `${String(file.length).padStart(10, "0")} 00000 n \n`;
    file += `${i + 1} 0 obj\n${object}\nendobj\n`;
  }
  const end = `trailer\n<</Size ${all.length + 1}/Root 1 0 R${trailer}>>\nstartxref\n${file.length}\n%%EOF\n`;
  return Buffer.from(file + table + end, "latin1");
}

/** Little-endian numbers, each given as [bytes, value]. */
function numbers(...fields) {
  return Buffer.concat(
    fields.map(([width, value]) => {
      const bytes = Buffer.alloc(width);
      bytes.writeUIntLE(value, 0, width);
      return bytes;
    }),
  );
}

/** `statedSize` replaces the true size of every member. */
export function zip(members, { statedSize, flags = 0 } = {}) {
  const [bodies, directory] = [[], []];
  let offset = 0;
  for (const [path, content] of Object.entries(members)) {
    const [name, bytes] = [Buffer.from(path), Buffer.from(content)];
    const packed = deflateRawSync(bytes);
    const checksum = gzipSync(bytes, { level: 0 }).subarray(-8).readUInt32LE();
    const sizes = numbers([4, checksum], [4, packed.length], [4, statedSize ?? bytes.length]);
    const about = Buffer.concat([
      numbers([2, 20], [2, flags], [2, 8], [4, 0]),
      sizes,
      numbers([4, name.length]),
    ]);
    directory.push(
      Buffer.from("PK\x01\x02\x14\0"),
      about,
      Buffer.alloc(10),
      numbers([4, offset]),
      name,
    );
    bodies.push(Buffer.concat([Buffer.from("PK\x03\x04"), about, name, packed]));
    offset += bodies.at(-1).length;
  }
  const listing = Buffer.concat(directory);
  const count = [2, bodies.length];
  const end = numbers([4, 0], count, count, [4, listing.length], [4, offset], [2, 0]);
  return Buffer.concat([...bodies, listing, Buffer.from("PK\x05\x06"), end]);
}

export const wordXml = (name, inside) =>
  `<w:${name} xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main">${inside}</w:${name}>`;
export const run = (text, format = "") => `<w:r><w:rPr>${format}</w:rPr><w:t>${text}</w:t></w:r>`;
export const paragraph = (...runs) => `<w:p>${runs.join("")}</w:p>`;
export const docx = (body, members = {}, options = {}) =>
  zip(
    { "word/document.xml": wordXml("document", `<w:body>${body}</w:body>`), ...members },
    options,
  );

const HEADERS = "From: ana@example.com\nSubject: Figures\nMIME-Version: 1.0\n";

/** One character of the result stands for one byte. */
export const mimePart = (type, body, encoding = "8bit") =>
  `Content-Type: ${type}\nContent-Transfer-Encoding: ${encoding}\n\n${body}\n`;
export const base64Part = (type, bytes) =>
  mimePart(type, Buffer.from(bytes).toString("base64").replace(/.{76}/g, "$&\n"), "base64");
export const multipart = (parts, boundary = "b", kind = "mixed") =>
  `Content-Type: multipart/${kind}; boundary=${boundary}\n\n${parts.map((part) => `--${boundary}\n${part}`).join("")}--${boundary}--\n`;
export const mail = (rest) => Buffer.from(HEADERS + rest, "latin1");
