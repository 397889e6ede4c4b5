// Writing to a terminal. Scanned text is hostile: raw, it could move the cursor, recolour or hide
// a verdict, or reverse the reading order.

const UNSEEN = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]|[\u{e0100}-\u{e01ef}]/gu;
const SHORT_ESCAPES: Record<string, string> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

/** The text on one line, with control and invisible characters written as escapes. */
export function visible(text: string): string {
  return text.replace(
    UNSEEN,
    (char) => SHORT_ESCAPES[char] ?? `\\u{${char.codePointAt(0)?.toString(16)}}`,
  );
}

/** One line of JSON. JSON.stringify alone leaves C1 controls and direction marks raw. */
export function jsonLine(value: unknown): string {
  const escapeUnit = (unit: string) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(value).replace(UNSEEN, (char) => char.split("").map(escapeUnit).join(""));
}

/** `text.slice`, widened where it would cut a surrogate pair in two. */
export function sliceWhole(text: string, start: number, end: number): string {
  const splits = (at: number) => (text.codePointAt(at - 1) ?? 0) > 0xffff;
  return text.slice(splits(start) ? start - 1 : Math.max(start, 0), splits(end) ? end + 1 : end);
}

export const counted = (count: number, noun: string) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** Wipes a progress bar from standard error. Empty where that is no terminal. */
export const CLEAR_LINE = process.stderr.isTTY && process.env.TERM !== "dumb" ? "\r\x1b[K" : "";

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 } as const;

function useColour(): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  if (FORCE_COLOR) return FORCE_COLOR !== "0";
  return process.stdout.isTTY && TERM !== "dumb";
}

/** Styles text for standard output, where that shows colour. */
export function paint(style: keyof typeof STYLES, text: string): string {
  return useColour() ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}

/** Aligns columns: the first to the left and the others to the right, under a bold header. */
export function table(header: string[], rows: string[][]): string {
  const widths = header.map((title, i) =>
    rows.reduce((width, row) => Math.max(width, row[i]?.length ?? 0), title.length),
  );
  const line = (row: string[]) =>
    widths
      .map((width, i) => (i === 0 ? row[i]?.padEnd(width) : row[i]?.padStart(width)))
      .join("  ");
  return [paint("bold", line(header)), ...rows.map(line)].join("\n");
}
