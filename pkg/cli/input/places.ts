// Where a text lies in a mail, a PDF or a docx, where lines of the file say little.

export interface Place {
  /** From the outside in, such as `part 2 (cv.docx), footnote 1`. */
  part?: string;
  page?: number;
  paragraph?: number;
}

/** Why a reader would not see a text. A signal gives it in `via`. */
export type Hiding = "hidden_text" | "tiny_text" | "deleted_text" | "comment" | "metadata";

/** It holds from its offset in a text to the next one's. */
export interface Landmark {
  offset: number;
  place: Place;
  hiding: Hiding | undefined;
  /** The line of the file on which the part starts. */
  line: number;
}

export function describePlace({ part, page, paragraph }: Place): string {
  return [part, page && `page ${page}`, paragraph && `paragraph ${paragraph}`]
    .filter(Boolean)
    .join(", ");
}
