// Loads PDFium, which is compiled to WebAssembly, and moves values in and out of its memory.

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { init } from "@embedpdf/pdfium";
import { LIMITS } from "../limits.js";

/** PDFium may carry on without what it had no memory for, so a refusal is kept here. */
export const memory = { wasRefused: false };

const wasm = readFileSync(createRequire(import.meta.url).resolve("@embedpdf/pdfium/pdfium.wasm"));
const compiled = await WebAssembly.compile(wasm);

export const pdfium = await init({
  print() {},
  printErr() {},
  instantiateWasm(imports, done) {
    const env = imports.env as { emscripten_resize_heap(bytes: number): boolean };
    const resize = env.emscripten_resize_heap;
    env.emscripten_resize_heap = (bytes) => {
      if (bytes >>> 0 <= LIMITS.pdfMemoryBytes) return resize(bytes);
      memory.wasRefused = true;
      return false;
    };
    WebAssembly.instantiate(compiled, imports).then(done);
    return {};
  },
});
pdfium.PDFiumExt_Init();

export const { malloc, free } = pdfium.pdfium.wasmExports;

/** Valid until PDFium is next called, as its memory may then grow. */
export const view = (pointer: number, length: number) =>
  Buffer.from(pdfium.pdfium.HEAPU8.buffer, pointer, length);

/** Where calls write their small results. */
export const OUT = malloc(64);

export function outputs(type: "float" | "double" | "i32", count: number): number[] {
  const { HEAPF32, HEAPF64, HEAP32 } = pdfium.pdfium;
  const heap = { float: HEAPF32, double: HEAPF64, i32: HEAP32 }[type];
  const first = OUT / heap.BYTES_PER_ELEMENT;
  return Array.from(heap.subarray(first, first + count));
}

/** A call that gives the size that it needs, and fills the buffer if that is large enough. */
type Getter = (buffer: number, size: number) => number;

export function bytesFrom(get: Getter): Buffer {
  const size = get(0, 0);
  if (size <= 0) return Buffer.alloc(0);
  const pointer = malloc(size);
  if (pointer === 0) throw new Error("out of memory");
  get(pointer, size);
  const bytes = Buffer.from(view(pointer, size));
  free(pointer);
  return bytes;
}

export const stringFrom = (get: Getter, encoding: BufferEncoding = "utf16le") =>
  bytesFrom(get).toString(encoding).replace(/\0$/, "");

/** Adapts a call that writes the size to its last argument. */
export const sizeInOut =
  (get: (buffer: number, size: number, out: number) => boolean): Getter =>
  (buffer, size) =>
    get(buffer, size, OUT) ? (outputs("i32", 1)[0] ?? 0) : 0;

/** The items of one of PDFium's lists. */
export const listOf = <T>(count: number, item: (index: number) => T) =>
  Array.from({ length: Math.max(count, 0) }, (_, index) => item(index));
