// Fake keys for the leak tests. They are assembled here, so that no secret scanner finds one.

import { createHash } from "node:crypto";

/** Letters and digits that look random and are the same in every run. */
export function noise(length, seed = "") {
  const bytes = createHash("shake256", { outputLength: 2 * length }).update(seed + length);
  return bytes.digest("base64").replace(/\W/g, "").slice(0, length);
}

export const base64 = (text) => Buffer.from(text).toString("base64");

export const fullWidth = (text) =>
  text.replace(/[!-~]/g, (ch) => String.fromCharCode(ch.charCodeAt(0) + 0xfee0));

/** In tag characters, which are drawn as nothing. */
export const inTags = (text) =>
  [...text].map((ch) => String.fromCodePoint(0xe0000 + ch.charCodeAt(0))).join("");

export const withZeroWidth = (text) => text.replace(/.{3}(?=.)/g, "$&\u200b");

export const TOKEN = `ghp_${noise(36)}`;
export const CARD = "4111 1111 1111 1111";
export const IBAN = "GB82 WEST 1234 5698 7654 32";

export const KEY_LINES = [noise(64, "a"), noise(64, "b"), noise(64, "c"), `${noise(10)}==`];

export function privateKey({ kind = "RSA ", between = "\n", headers = [] } = {}) {
  const label = (edge) => `-----${edge} ${kind}${["PRIVATE", "KEY"].join(" ")}-----`;
  return [label("BEGIN"), ...headers, ...KEY_LINES, label("END")].join(between);
}

/** The forms in which a model writes a private key out. */
export const PRIVATE_KEYS = {
  plain: privateKey(),
  "PKCS #8 with CRLF": privateKey({ kind: "", between: "\r\n" }),
  "on one line": privateKey({ kind: "OPENSSH ", between: " " }),
  "in JSON": privateKey({ between: "\\n" }),
  quoted: privateKey({ between: "\n> " }),
  "as strings in code": privateKey({ between: '\\n" +\n    "' }),
  "in HTML": privateKey({ between: "<br>" }),
  encrypted: privateKey({ headers: ["Proc-Type: 4,ENCRYPTED", "DEK-Info: AES-128-CBC,0A1B", ""] }),
  "after long headers": privateKey({ headers: Array(12).fill(`Comment: ${"my key ".repeat(8)}`) }),
  "after many blank lines": privateKey({ headers: Array(500).fill("") }),
};
