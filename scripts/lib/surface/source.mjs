// Formatted code shows its structure by indentation, so reading it needs no compiler.

import { readFileSync } from "node:fs";

/** @param {string} file */
export const read = (file) => readFileSync(file, "utf8").replaceAll("\r\n", "\n");

/**
 * What the pattern's first group matches, each time.
 * @param {string} text
 * @param {RegExp} pattern
 */
export const captures = (text, pattern) => [...text.matchAll(pattern)].map(([, one = ""]) => one);

/**
 * Cuts code into the items that start at its left edge. An attribute stays with its item.
 * @param {string} code
 */
export function itemsOf(code) {
  return code
    .replace(/^ *(\/\*[\s\S]*?\*\/|\/\/.*)\n/gm, "")
    .split(/(?<!^#\[.*\])\n(?=[^\s{})\]>-])(?!where\b)/m)
    .map((item) => item.trim())
    .filter(Boolean);
}
