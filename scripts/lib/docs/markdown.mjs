// Writes Markdown as GitHub reads it.

/** @param {string} text */
export const code = (text) => `\`${text}\``;

/**
 * For text that was not written as Markdown.
 * @param {string} text
 */
export const plain = (text) => text.replace(/[\\`*<[]/g, "\\$&");

/** @param {string[]} cells */
const row = (cells) =>
  `| ${cells.map((cell) => cell.replace(/\s+/g, " ").trim().replaceAll("|", "\\|")).join(" | ")} |`;

/**
 * @param {string[]} head
 * @param {string[][]} rows
 */
export const table = (head, rows) =>
  [row(head), `|${"---|".repeat(head.length)}`, ...rows.map(row)].join("\n");
