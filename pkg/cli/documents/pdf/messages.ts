// What the thread that runs PDFium tells of a file.

import type { Hiding } from "../../input/places.js";

export interface Run {
  text: string;
  hiding: Hiding | undefined;
}

/** Text outside the flow of the pages, such as a comment or the title. */
export interface Note {
  name: string;
  text: string;
  hiding: Hiding;
}

export interface Extras {
  notes: Note[];
  /** None for an attachment that cannot be taken out. */
  files: { name: string; bytes: Uint8Array | undefined }[];
}

export interface Page extends Extras {
  runs: Run[];
  /** The same text, as other programs may extract it. */
  rereadings: string[];
  pictures: number;
  hasDrawings: boolean;
  looksScanned: boolean;
  /** Characters whose font does not say which they are. */
  unknownCharacters: number;
  hasSizelessText: boolean;
}

export type Report =
  | ({
      kind: "opened";
      isRepaired: boolean;
      xfa: Uint8Array;
      decrypted: Uint8Array | undefined;
    } & Extras)
  | ({ kind: "page"; number: number } & Page)
  | { kind: "broken page"; number: number }
  | { kind: "done" }
  | { kind: "failed"; reason: string; isLimit: boolean };
