// Runs PDFium on one file after another. It has a thread of its own, so that it can be stopped.

import { parentPort } from "node:worker_threads";
import { LIMITS, LimitError, overLimit } from "../limits.js";
import { extrasOfDocument, xfaOf } from "./extras.js";
import type { Report } from "./messages.js";
import { readPage } from "./page.js";
import { bytesFrom, free, malloc, memory, pdfium, view } from "./pdfium.js";

const LOAD_ERRORS: Record<number, string> = {
  4: "is encrypted, and needs a password to open",
  5: "is encrypted in a way that cannot be read",
};

const outOfMemory = () => overLimit("needs memory", LIMITS.pdfMemoryBytes, "MiB");

function tell(report: Report): void {
  if (memory.wasRefused && report.kind !== "failed") throw outOfMemory();
  parentPort?.postMessage(report);
}

/** A file with only an owner's password opens for anyone, but its streams are still encrypted. */
function decryptedCopy(document: number): Buffer | undefined {
  if (!pdfium.EPDF_IsEncrypted(document)) return undefined;
  pdfium.EPDF_RemoveEncryption(document);
  const writer = pdfium.PDFiumExt_OpenFileWriter();
  pdfium.PDFiumExt_SaveAsCopy(document, writer);
  const bytes = bytesFrom((buffer, size) => {
    if (size > 0) pdfium.PDFiumExt_GetFileWriterData(writer, buffer, size);
    return pdfium.PDFiumExt_GetFileWriterSize(writer);
  });
  pdfium.PDFiumExt_CloseFileWriter(writer);
  return bytes;
}

function readDocument(document: number): void {
  const pages = pdfium.FPDF_GetPageCount(document);
  if (pages > LIMITS.pdfPages) throw overLimit("is", LIMITS.pdfPages, "pages");
  if (pages <= 0) throw new Error("is a broken PDF: it has no pages");
  tell({
    kind: "opened",
    isRepaired: !pdfium.FPDF_DocumentHasValidCrossReferenceTable(document),
    xfa: Buffer.concat(xfaOf(document)),
    ...extrasOfDocument(document),
    decrypted: decryptedCopy(document),
  });
  const formInfo = pdfium.PDFiumExt_OpenFormFillInfo();
  const form = pdfium.PDFiumExt_InitFormFillEnvironment(document, formInfo);
  for (let number = 1; number <= pages; number++) {
    const page = readPage(document, form, number - 1);
    tell(page ? { kind: "page", number, ...page } : { kind: "broken page", number });
  }
  pdfium.PDFiumExt_ExitFormFillEnvironment(form);
  pdfium.PDFiumExt_CloseFormFillInfo(formInfo);
}

// After a failure the thread is ended, so nothing has to be freed on that path.
parentPort?.on("message", (bytes: Uint8Array) => {
  try {
    const pointer = malloc(bytes.length);
    if (pointer === 0) throw outOfMemory();
    view(pointer, bytes.length).set(bytes);
    const document = pdfium.FPDF_LoadMemDocument(pointer, bytes.length, "");
    if (document === 0)
      throw new Error(LOAD_ERRORS[pdfium.FPDF_GetLastError()] ?? "is a broken PDF");
    readDocument(document);
    pdfium.FPDF_CloseDocument(document);
    free(pointer);
    tell({ kind: "done" });
  } catch (caught) {
    const error = memory.wasRefused ? outOfMemory() : (caught as Error);
    const isCrash = error instanceof WebAssembly.RuntimeError || error instanceof RangeError;
    const reason = isCrash ? `is a broken PDF: ${error.message}` : error.message;
    tell({ kind: "failed", reason, isLimit: error instanceof LimitError });
  }
});
