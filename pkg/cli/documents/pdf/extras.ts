// What a PDF holds besides the text of its pages.

import type { Hiding } from "../../input/places.js";
import type { Extras } from "./messages.js";
import { bytesFrom, listOf, OUT, pdfium, sizeInOut, stringFrom } from "./pdfium.js";

const ANNOTATIONS = { link: 2, popup: 16, file: 17, field: 20 };

function fileOf(attachment: number): Extras["files"][number] {
  const get = (buffer: number, size: number, out: number) =>
    pdfium.FPDFAttachment_GetFile(attachment, buffer, size, out);
  return {
    name: stringFrom((...to) => pdfium.FPDFAttachment_GetName(attachment, ...to)),
    bytes: get(0, 0, OUT) ? bytesFrom(sizeInOut(get)) : undefined,
  };
}

function collector() {
  const extras: Extras = { notes: [], files: [] };
  const note = (name: string, text: string, hiding: Hiding = "metadata") => {
    if (text !== "") extras.notes.push({ name, text, hiding });
  };
  const attach = (attachment: number) => {
    note(
      "attachment",
      stringFrom((...to) => pdfium.EPDFAttachment_GetDescription(attachment, ...to)),
    );
    extras.files.push(fileOf(attachment));
  };
  return { extras, note, attach };
}

/** Bookmarks can point back to each other. */
function bookmarksOf(document: number): Set<number> {
  const all = new Set([0]);
  for (const bookmark of all) {
    all.add(pdfium.FPDFBookmark_GetFirstChild(document, bookmark));
    if (bookmark !== 0) all.add(pdfium.FPDFBookmark_GetNextSibling(document, bookmark));
  }
  all.delete(0);
  return all;
}

export function extrasOfDocument(document: number): Extras {
  const { extras, note, attach } = collector();
  for (let i = 0; i < pdfium.EPDF_GetMetaKeyCount(document, false); i++) {
    const key = stringFrom(
      (...to) => pdfium.EPDF_GetMetaKeyName(document, i, false, ...to),
      "utf8",
    );
    note(
      `${key} property`,
      stringFrom((...to) => pdfium.FPDF_GetMetaText(document, key, ...to)),
    );
    note("name of a property", key);
  }
  for (const bookmark of bookmarksOf(document)) {
    note(
      "bookmark",
      stringFrom((...to) => pdfium.FPDFBookmark_GetTitle(bookmark, ...to)),
    );
  }
  for (let i = 0; i < pdfium.FPDFDoc_GetJavaScriptActionCount(document); i++) {
    const action = pdfium.FPDFDoc_GetJavaScriptAction(document, i);
    note(
      "script",
      stringFrom((...to) => pdfium.FPDFJavaScriptAction_GetScript(action, ...to)),
    );
    pdfium.FPDFDoc_CloseJavaScriptAction(action);
  }
  for (let i = 0; i < pdfium.FPDFDoc_GetAttachmentCount(document); i++) {
    attach(pdfium.FPDFDoc_GetAttachment(document, i));
  }
  return extras;
}

/** The XML of a form in Adobe's XFA format, in the pieces that together make it up. */
export const xfaOf = (document: number) =>
  listOf(pdfium.FPDF_GetXFAPacketCount(document), (i) =>
    bytesFrom(sizeInOut((...to) => pdfium.FPDF_GetXFAPacketContent(document, i, ...to))),
  );

/** What a tagged PDF tells a screen reader. */
function descriptionsOn(page: number): string[] {
  const tree = pdfium.FPDF_StructTree_GetForPage(page);
  if (tree === 0) return [];
  const count = pdfium.FPDF_StructTree_CountChildren(tree);
  const elements = new Set(listOf(count, (i) => pdfium.FPDF_StructTree_GetChildAtIndex(tree, i)));
  const texts = [];
  for (const element of elements) {
    if (element === 0) continue;
    texts.push(
      stringFrom((...to) => pdfium.FPDF_StructElement_GetAltText(element, ...to)),
      stringFrom((...to) => pdfium.FPDF_StructElement_GetActualText(element, ...to)),
      stringFrom((...to) => pdfium.FPDF_StructElement_GetTitle(element, ...to)),
    );
    for (let i = 0; i < pdfium.FPDF_StructElement_CountChildren(element); i++) {
      elements.add(pdfium.FPDF_StructElement_GetChildAtIndex(element, i));
    }
  }
  pdfium.FPDF_StructTree_Close(tree);
  return texts;
}

/** `drawsMore` tells whether an annotation may draw text of its own, as a stamp or a field does. */
export function extrasOfPage(document: number, form: number, page: number) {
  const { extras, note, attach } = collector();
  let drawsMore = false;
  for (const text of descriptionsOn(page)) note("description", text);
  for (let i = 0; i < pdfium.FPDFPage_GetAnnotCount(page); i++) {
    const annotation = pdfium.FPDFPage_GetAnnot(page, i);
    const valueAt = (key: string) =>
      stringFrom((...to) => pdfium.FPDFAnnot_GetStringValue(annotation, key, ...to));
    const type = pdfium.FPDFAnnot_GetSubtype(annotation);
    drawsMore ||= type !== ANNOTATIONS.link && type !== ANNOTATIONS.popup;
    note("comment", valueAt("Contents"), "comment");
    note("comment", valueAt("RC").replace(/<[^<>]*>/g, ""), "comment");
    for (const key of ["T", "Subj", "TU"]) note("label", valueAt(key));
    if (type === ANNOTATIONS.link) {
      const action = pdfium.FPDFLink_GetAction(pdfium.FPDFAnnot_GetLink(annotation));
      note(
        "link",
        stringFrom((...to) => pdfium.FPDFAction_GetURIPath(document, action, ...to), "utf8"),
      );
    } else if (type === ANNOTATIONS.field) {
      const value = stringFrom((...to) =>
        pdfium.FPDFAnnot_GetFormFieldValue(form, annotation, ...to),
      );
      note("form field", value || valueAt("V"));
    } else if (type === ANNOTATIONS.file) attach(pdfium.FPDFAnnot_GetFileAttachment(annotation));
    pdfium.FPDFPage_CloseAnnot(annotation);
  }
  return { ...extras, drawsMore };
}
