// Reads every member of a docx. Other ZIP files are read only inside a document or a mail, as the
// workbook behind a chart is.

import type { Part } from "../contents.js";
import { isBinary } from "../kinds.js";
import { readInner } from "../parts.js";
import {
  descendantsOf,
  type Element,
  elementsIn,
  ownText,
  parseXml,
  readAsMetadata,
  readAttributes,
} from "../xml.js";
import { Styles } from "./styles.js";
import { readWordPart, textIn } from "./word.js";
import { type Member, openZip } from "./zip.js";

const CONTENT_TYPES = "[Content_Types].xml";
const XML_NAME = /\.(xml|rels|vml)$/i;
const OFFICE_XML = /^\s*<.*xmlns:\w+="[^"]*\/wordprocessingml\//s;
const PICTURE_NAME = /\.(png|jpe?g|gif|bmp|tiff?|emf|wmf|emz|wmz|wdp|webp|pict?)$/i;
/** They hold nothing that the author wrote. */
const MACHINERY = /(^|\/)(thumbnail\.\w+|printerSettings\d*\.bin)$|\.(odttf|fntdata)$/i;
/** The roots of a chart, a diagram, a slide and a workbook's cells, whose text is on show. */
const SHOWN = ["chartSpace", "dataModel", "drawing", "userShapes", "sld", "sst", "worksheet"];

function readShown(root: Element, part: Part): void {
  let text = "";
  for (const element of descendantsOf(root)) {
    readAttributes(element, part, {});
    if (["p", "si", "c", "pt", "br"].includes(element.name) && !text.endsWith("\n")) text += "\n";
    const own = ownText(element);
    // Numbers say nothing, and a sheet's cells point to their texts with them.
    if (element.name === "t" || (element.name === "v" && /\p{L}/u.test(own))) text += own;
    else if (element.name !== "v") part.aside(own.trim());
  }
  part.text(text);
}

function readLinks(root: Element, part: Part): void {
  for (const { attributes } of elementsIn(root)) {
    if (attributes.TargetMode === "External") part.aside(attributes.Target ?? "");
  }
}

async function isWordFile(members: Member[]): Promise<boolean> {
  if (members.some(({ name }) => name === "word/document.xml")) return true;
  const types = await members.find(({ name }) => name === CONTENT_TYPES)?.read();
  return /wordprocessingml\.\w+\.main|ms-word\.\w+\.macroEnabled/.test(String(types));
}

export async function readPackage(bytes: Buffer, part: Part): Promise<void> {
  const members = await openZip(bytes, part);
  const isWord = await isWordFile(members);
  if (!isWord && part.isOutermost) {
    throw new Error("cannot be read, as it is a ZIP archive, such as .xlsx, and not a .docx");
  }
  const isOffice = isWord || members.some(({ name }) => name === CONTENT_TYPES);

  const trees: { name: string; root: Element; inner: Part }[] = [];
  for (const { name, read, peek } of members) {
    const inner = part.inner(name);
    await inner.attempt(async () => {
      if (!isOffice) return readInner(await read(), inner, { name });
      if (!XML_NAME.test(name)) {
        // Word goes by what points to a member, so a header may have a picture's name.
        const head = await peek();
        if (isBinary(head) && MACHINERY.test(name)) return;
        if (isBinary(head) && PICTURE_NAME.test(name)) return inner.leaveUnread("a picture");
        if (!OFFICE_XML.test(head.toString())) return readInner(await read(), inner, { name });
      }
      trees.push({ name, root: parseXml(await read()), inner });
    });
  }

  const rootNamed = (wanted: string) =>
    trees.find(({ name, root }) => root.name === wanted && !name.includes("glossary/"))?.root;
  const styles = new Styles(rootNamed("styles"), rootNamed("document"));
  if (isWord && !rootNamed("document")) part.fail("has no body that can be read");
  const hasPictures = members.some(({ name }) => PICTURE_NAME.test(name) && !MACHINERY.test(name));
  if (isWord && hasPictures && !trees.some(({ root }) => /\S/.test(textIn(root)))) {
    part.fail("has pictures, and no text that can be read");
  }
  for (const { name, root, inner } of trees) {
    if (isWord && readWordPart(name, root, styles, part)) continue;
    if (SHOWN.includes(root.name)) readShown(root, inner);
    else readAsMetadata(root, inner, {});
    if (root.name === "Relationships") readLinks(root, inner);
  }
}
