// What the model reads in place of what was taken out. The words never vary, so that a provider's
// prompt cache still hits. Nothing looks for them in a request, since anyone can write them.

export const NOTICES = {
  passage: "[promptsieve removed a suspicious passage here]",
  content: "[promptsieve removed this content as suspicious]",
  turn: "[promptsieve removed this message as suspicious]",
};

const BASE64 = /^(data:[^,]*;base64,)?[\w+/-]{16,}={0,2}$/;
const FILE_KEYS: unknown[] = ["data", "bytes", "file_data"];

/** What stands before a file's base64, or undefined if the text is no such file. */
export function base64Prefix(key: unknown, text: string): string | undefined {
  const match = FILE_KEYS.includes(key) ? BASE64.exec(text) : null;
  return match ? (match[1] ?? "") : undefined;
}

export function withNotices(
  text: string,
  cuts: { start: number; end: number; planted: boolean }[],
): string {
  const pieces = cuts.map(
    ({ start, planted }, i) =>
      text.slice(cuts[i - 1]?.end ?? 0, start) + (planted ? NOTICES.passage : ""),
  );
  return pieces.join("") + text.slice(cuts.at(-1)?.end ?? 0);
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The notice in the form of the value under `key` that it replaces, so that what parsed still does. */
export function inPlaceOf(key: unknown, value: unknown, notice: string): unknown {
  if (typeof value !== "string") return { notice };
  const prefix = base64Prefix(key, value);
  if (prefix !== undefined) return prefix + btoa(notice);
  const json = parsed(value);
  if (json === undefined) return notice;
  if (Array.isArray(json)) return JSON.stringify([notice]);
  return JSON.stringify(typeof json === "string" ? notice : { notice });
}
