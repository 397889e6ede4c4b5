// What one PDF, docx or mail message may cost. docs/reference/limits.md states these figures.

export const MIB = 2 ** 20;

export const LIMITS = {
  /** The file, or one message of a mailbox. */
  fileBytes: 128 * MIB,
  /** All that is decoded or decompressed from it, at every depth. */
  unpackedBytes: 256 * MIB,
  /** Past `ratioFromBytes`, how many times its packed size a member of an archive may be. */
  ratio: 200,
  ratioFromBytes: 8 * MIB,
  /** Attachments within attachments. */
  depth: 16,
  /** Mail parts, members of archives and attachments, at every depth. */
  parts: 5000,
  characters: 16_000_000,
  xmlDepth: 256,
  xmlElements: 3_000_000,
  pdfPages: 10_000,
  pdfMemoryBytes: 768 * MIB,
  /** PDFium counts no work, so this is processor time, which a busy machine does not stretch. */
  pdfPageSeconds: 10,
} as const;

/** Ends the reading of the whole file, where another error ends that of one part. */
export class LimitError extends Error {}

export function overLimit(what: string, limit: number, unit: string): LimitError {
  const figure = unit === "MiB" ? limit / MIB : limit;
  return new LimitError(`${what} over the limit of ${figure.toLocaleString("en")} ${unit}`);
}
