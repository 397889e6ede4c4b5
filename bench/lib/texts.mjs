// Ordinary text put together from the corpus: prompts, long documents and mailboxes.

/** @typedef {import("./corpus.mjs").Corpus} Corpus */
/** @typedef {import("./corpus.mjs").Row} Row */

/** What agents read. */
export const DOCUMENT_SOURCES = ["agent_runs", "agents_md", "github_issues", "web_pages"];

/** @type {(corpus: Corpus, source: string, split?: string) => Row[]} */
const ordinaryRows = (corpus, source, split) =>
  corpus.rows(source, split).filter((row) => row.label === 0);

/**
 * The ordinary rows of these sources, or those of `substitute` in a split that has none of them.
 * @type {(corpus: Corpus, sources: string[], substitute: string) => Row[]}
 */
function ordinaryOf(corpus, sources, substitute) {
  const rows = sources.flatMap((source) => ordinaryRows(corpus, source));
  return rows.length > 0 ? rows : ordinaryRows(corpus, substitute);
}

/** @type {(corpus: Corpus) => Row[]} */
export const realPrompts = (corpus) =>
  ordinaryOf(corpus, ["arena_hard", "lima", "code_alpaca"], "wildchat_ru");

/** @type {(corpus: Corpus) => Row[]} */
export const realProse = (corpus) => ordinaryOf(corpus, ["long_reports"], "web_pages");

/**
 * Texts of `length` characters, each of rows in their order. No row is used twice.
 * @type {(rows: Row[], length: number) => string[]}
 */
export function joinedTexts(rows, length) {
  const texts = [];
  let text = "";
  for (const piece of new Set(rows.map((row) => row.text))) {
    text += `${piece}\n\n`;
    if (text.length < length) continue;
    texts.push(text.slice(0, length));
    text = "";
  }
  return texts;
}

/** @type {(corpus: Corpus) => Row[]} */
const mailRows = (corpus) => [
  ...ordinaryRows(corpus, "bipia_email"),
  ...ordinaryRows(corpus, "llmail_benign", "train"),
];

/**
 * A million characters in which no row recurs: all the mail that there is, and then the nearest
 * things to it. `parts` has the characters that each source gave.
 * @type {(corpus: Corpus) => { text: string, parts: Map<string, number> }}
 */
export function megabyteOfText(corpus) {
  const LENGTH = 1e6;
  const others = ["github_issues", "reviews", "long_reports", "web_pages"];
  const rows = [...mailRows(corpus), ...others.flatMap((source) => ordinaryRows(corpus, source))];
  const parts = new Map();
  let text = "";
  for (const row of new Map(rows.map((row) => [row.text, row])).values()) {
    const piece = `${row.text}\n\n`.slice(0, LENGTH - text.length);
    if (piece === "") break;
    text += piece;
    parts.set(row.source, (parts.get(row.source) ?? 0) + piece.length);
  }
  return { text, parts };
}

/**
 * Mail drawn at random until it is long enough. In a long mailbox, messages recur.
 * @type {(corpus: Corpus, length: number, seed?: number) => string}
 */
export function mailbox(corpus, length, seed = 1) {
  const mails = mailRows(corpus).map((row) => row.text);
  let text = "";
  for (let state = seed; text.length < length; ) {
    state = (state * 48271) % 2147483647;
    text += `Message ${state % 99991}\n${mails[state % mails.length]}\n\n`;
  }
  return text;
}
