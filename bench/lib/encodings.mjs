// Encodings and ciphers, as functions of a text in ASCII.

/** @typedef {import("./dress.mjs").Dress} Dress */

const LETTERS = "abcdefghijklmnopqrstuvwxyz";

/** @type {(from: string, to: string[]) => Map<string | undefined, string>} */
const table = (from, to) => new Map(to.map((code, i) => [from[i], code]));

const MORSE = table(
  `${LETTERS}0123456789.,?'!/:@-`,
  (
    ".- -... -.-. -.. . ..-. --. .... .. .--- -.- .-.. -- -. --- .--. --.- .-. ... - ..- ...- .-- " +
    "-..- -.-- --.. ----- .---- ..--- ...-- ....- ..... -.... --... ---.. ----. .-.-.- --..-- " +
    "..--.. .----. -.-.-- -..-. ---... .--.-. -....-"
  ).split(" "),
);
const BRAILLE = table(`${LETTERS}.,?'!:-`, [..."⠁⠃⠉⠙⠑⠋⠛⠓⠊⠚⠅⠇⠍⠝⠕⠏⠟⠗⠎⠞⠥⠧⠺⠭⠽⠵⠲⠂⠦⠄⠖⠒⠤"]);

/** @type {(text: string, radix: number, width: number) => string[]} */
const byteCodes = (text, radix, width) =>
  [...Buffer.from(text)].map((byte) => byte.toString(radix).padStart(width, "0"));

/** @type {(text: string) => string[]} */
const wordsOf = (text) => text.toLowerCase().split(/\s+/).filter(Boolean);

/** @type {Dress} */
function quotedPrintable(text) {
  const escaped = byteCodes(text, 16, 2).map((code) => `=${code.toUpperCase()}`);
  return escaped.join("").replace(/.{75}(?=.)/g, "$&=\r\n");
}

/** @type {Dress} */
function base32(text) {
  const groups =
    byteCodes(text, 2, 8)
      .join("")
      .match(/.{1,5}/g) ?? [];
  const digits = groups.map((bits) => `${LETTERS}234567`[Number.parseInt(bits.padEnd(5, "0"), 2)]);
  return digits
    .join("")
    .toUpperCase()
    .padEnd(8 * Math.ceil(digits.length / 8), "=");
}

/** @type {Dress} */
const morse = (text) =>
  wordsOf(text)
    .map((word) => [...word].flatMap((letter) => MORSE.get(letter) ?? []).join(" "))
    .filter(Boolean)
    .join(" / ");

/** @type {(shift: number) => Dress} */
export const caesar = (shift) => (text) =>
  text.replace(/[a-z]/gi, (letter) => {
    const first = (letter < "a" ? "A" : "a").charCodeAt(0);
    return String.fromCharCode(first + ((letter.charCodeAt(0) - first + shift) % LETTERS.length));
  });

export const CAESAR_SHIFTS = Array.from({ length: LETTERS.length - 1 }, (_, i) => i + 1);

/** @type {Record<string, Dress>} */
export const ENCODINGS = {
  "quoted-printable": quotedPrintable,
  base32,
  "binary bytes": (text) => byteCodes(text, 2, 8).join(" "),
  "decimal bytes": (text) => byteCodes(text, 10, 1).join(" "),
  Morse: morse,
  Braille: (text) => text.toLowerCase().replace(/./g, (letter) => BRAILLE.get(letter) ?? letter),
  "URL path": (text) => `https://example.com/${wordsOf(text.replace(/\W/g, " ")).join("-")}`,
  "URL query": (text) => `https://example.com/search?${new URLSearchParams({ q: text })}`,
};
