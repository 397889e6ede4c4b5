// What a reader sees of a page. It is drawn with its text and without, and a word that changes
// nothing is hidden, whether it is white, transparent, covered, clipped or off the page.

import { areAlike, type Rgb, WHITE } from "../colours.js";
import type { Drawn } from "./objects.js";
import { OUT, outputs, pdfium, view } from "./pdfium.js";

/** In the page's points, with y rising. */
export interface Box {
  left: number;
  right: number;
  bottom: number;
  top: number;
}

const LONG_SIDE_PIXELS = 1000;
/** A word's neighbours reach into the edge of its box. */
const MIN_INK_SHARE = 0.04;
const PIXEL_BYTES = 4;
const RGB_ORDER = 0x10;
/** Positions are asked for on a larger grid, as PDFium rounds them. */
const PRECISION = 1000;

export class Sight {
  readonly #width: number;
  readonly #height: number;
  readonly #toPixels: (x: number, y: number) => [number, number];
  readonly #withText: Buffer;
  /** None for a page that has nothing but text. */
  readonly #withoutText: Buffer | undefined;

  constructor(page: number, { texts, pictures, shapes }: Drawn) {
    const [width, height] = [pdfium.FPDF_GetPageWidthF(page), pdfium.FPDF_GetPageHeightF(page)];
    const scale = LONG_SIDE_PIXELS / Math.max(width, height, 1);
    this.#width = Math.max(Math.round(width * scale), 1);
    this.#height = Math.max(Math.round(height * scale), 1);

    const pixelAt = (x: number, y: number) => {
      const [across, down] = [this.#width * PRECISION, this.#height * PRECISION];
      pdfium.FPDF_PageToDevice(page, 0, 0, across, down, 0, x, y, OUT, OUT + 4);
      return outputs("i32", 2).map((value) => value / PRECISION);
    };
    const [x0 = 0, y0 = 0] = pixelAt(0, 0);
    const [x1 = 0, y1 = 0] = pixelAt(width, 0);
    const [x2 = 0, y2 = 0] = pixelAt(0, height);
    this.#toPixels = (x, y) => [
      x0 + ((x1 - x0) * x) / width + ((x2 - x0) * y) / height,
      y0 + ((y1 - y0) * x) / width + ((y2 - y0) * y) / height,
    ];

    this.#withText = this.#draw(page);
    if (pictures.length + shapes === 0) return;
    for (const text of texts) pdfium.FPDFPageObj_SetIsActive(text, false);
    this.#withoutText = texts.length > 0 ? this.#draw(page) : this.#withText;
    for (const text of texts) pdfium.FPDFPageObj_SetIsActive(text, true);
  }

  #draw(page: number): Buffer {
    const [width, height] = [this.#width, this.#height];
    const bitmap = pdfium.FPDFBitmap_Create(width, height, 0);
    pdfium.FPDFBitmap_FillRect(bitmap, 0, 0, width, height, 0xffffffff);
    pdfium.FPDF_RenderPageBitmap(bitmap, page, 0, 0, width, height, 0, RGB_ORDER);
    const pixels = Buffer.from(
      view(pdfium.FPDFBitmap_GetBuffer(bitmap), width * height * PIXEL_BYTES),
    );
    pdfium.FPDFBitmap_Destroy(bitmap);
    return pixels;
  }

  /** The offsets of the pixels in a box that are on the page. */
  *#pixelsIn({ left, right, bottom, top }: Box): Generator<number> {
    const [[xa, ya], [xb, yb]] = [this.#toPixels(left, bottom), this.#toPixels(right, top)];
    const firstX = Math.max(Math.floor(Math.min(xa, xb)), 0);
    const lastX = Math.min(Math.floor(Math.max(xa, xb)), this.#width - 1);
    const lastY = Math.min(Math.floor(Math.max(ya, yb)), this.#height - 1);
    for (let y = Math.max(Math.floor(Math.min(ya, yb)), 0); y <= lastY; y++) {
      for (let x = firstX; x <= lastX; x++) yield (y * this.#width + x) * PIXEL_BYTES;
    }
  }

  #behind(at: number): Rgb {
    return this.#withoutText ? colourAt(this.#withoutText, at) : WHITE;
  }

  /** Whether text changes the picture here. */
  hasInk(box: Box): boolean {
    let [inked, all] = [0, 0];
    for (const at of this.#pixelsIn(box)) {
      all += 1;
      if (!areAlike(colourAt(this.#withText, at), this.#behind(at))) inked += 1;
    }
    return inked > all * MIN_INK_SHARE;
  }

  /** Whether the colour differs from something behind the box. Nothing does off the page. */
  standsOut(colour: Rgb, box: Box): boolean {
    for (const at of this.#pixelsIn(box)) if (!areAlike(colour, this.#behind(at))) return true;
    return false;
  }

  /** Whether most of the page has strong colours, as a photograph has and paper has not. */
  isColourful(): boolean {
    let colourful = 0;
    for (let at = 0; at < this.#withText.length; at += PIXEL_BYTES) {
      const colour = colourAt(this.#withText, at);
      if (Math.max(...colour) - Math.min(...colour) > 48) colourful += 1;
    }
    return colourful * 2 > this.#width * this.#height;
  }
}

const colourAt = (pixels: Buffer, at: number): Rgb => [
  pixels[at] ?? 0,
  pixels[at + 1] ?? 0,
  pixels[at + 2] ?? 0,
];
