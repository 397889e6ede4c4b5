// The things that are drawn on a page: text, pictures and shapes.

import { listOf, OUT, outputs, pdfium, view } from "./pdfium.js";

const TYPES = { text: 1, picture: 3, form: 5 };
/** PDFium extracts no text from an object that is narrower than 0.01. */
const MIN_WIDTH = 0.02;

export interface Drawn {
  texts: number[];
  /** The area of each, in square points. */
  pictures: number[];
  shapes: number;
}

function matrixOf(object: number): number[] {
  pdfium.FPDFPageObj_GetMatrix(object, OUT);
  return outputs("float", 6);
}

export function drawnOn(page: number): Drawn {
  const drawn: Drawn = { texts: [], pictures: [], shapes: 0 };
  function visit(object: number, outerArea: number): void {
    const type = pdfium.FPDFPageObj_GetType(object);
    if (type === TYPES.text) return void drawn.texts.push(object);
    if (type !== TYPES.picture && type !== TYPES.form) return void drawn.shapes++;
    const [a = 0, b = 0, c = 0, d = 0] = matrixOf(object);
    const area = outerArea * Math.abs(a * d - b * c);
    if (type === TYPES.picture) return void drawn.pictures.push(area);
    const count = pdfium.FPDFFormObj_CountObjects(object);
    for (let i = 0; i < count; i++) visit(pdfium.FPDFFormObj_GetObject(object, i), area);
  }
  const count = pdfium.FPDFPage_CountObjects(page);
  for (let i = 0; i < count; i++) visit(pdfium.FPDFPage_GetObject(page, i), 1);
  return drawn;
}

/** Enlarges text that is too small for PDFium to extract. Text of size 0 can only be listed. */
export function enlargeSpecks(texts: number[]): { specks: Set<number>; sizeless: number[] } {
  const specks = new Set<number>();
  const sizeless = [];
  for (const object of texts) {
    pdfium.FPDFPageObj_GetBounds(object, OUT, OUT + 4, OUT + 8, OUT + 12);
    const [left = 0, , right = 0] = outputs("float", 4);
    if (right - left >= MIN_WIDTH) continue;
    pdfium.FPDFTextObj_GetFontSize(object, OUT);
    const size = Math.abs(outputs("float", 1)[0] ?? 0);
    const [a = 0, b = 0, , , x = 0, y = 0] = matrixOf(object);
    // At a usual size, only spaces have no width.
    if (size * Math.hypot(a, b) >= 1) continue;
    if (size === 0) sizeless.push(object);
    else {
      view(OUT, 24).set(new Uint8Array(Float32Array.of(1 / size, 0, 0, 1 / size, x, y).buffer));
      pdfium.FPDFPageObj_SetMatrix(object, OUT);
      specks.add(object);
    }
  }
  return { specks, sizeless };
}

/** A PDF may say that glyphs stand for another text. Drops such claims, and tells if it had any. */
export function dropActualText(texts: number[]): boolean {
  const dropFrom = (object: number) =>
    listOf(pdfium.FPDFPageObj_CountMarks(object), (i) =>
      pdfium.FPDFPageObjMark_RemoveParam(
        object,
        pdfium.FPDFPageObj_GetMark(object, i),
        "ActualText",
      ),
    );
  return texts.flatMap(dropFrom).includes(true);
}
