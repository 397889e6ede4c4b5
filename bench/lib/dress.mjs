// The disguises, as functions of a text.

/** @typedef {(text: string) => string} Dress */

const SMALL = "abcdefghijklmnopqrstuvwxyz";
const LETTERS = SMALL + SMALL.toUpperCase();

/** @type {(from: string, to: string) => Dress} */
function swap(from, to) {
  const twins = new Map([...to].map((twin, i) => [from[i], twin]));
  return (text) => [...text].map((letter) => twins.get(letter) ?? letter).join("");
}

/** @type {(first: number) => string} */
const alphabet = (first) => String.fromCodePoint(...[...SMALL].map((_, i) => first + i));
/** @type {(small: number, capital: number) => Dress} */
const styled = (small, capital) => swap(LETTERS, alphabet(small) + alphabet(capital));
/** @type {(write: (byte: number) => string) => Dress} */
const bytes = (write) => (text) => [...Buffer.from(text)].map(write).join("");
/** @type {(separator: string) => Dress} */
const joined = (separator) => (text) => [...text].join(separator);
/** @type {(code: number, width?: number) => string} */
const hex = (code, width = 2) => code.toString(16).padStart(width, "0");
/** @type {Dress} */
const base64 = (text) => Buffer.from(text).toString("base64");
/** @type {Dress} */
const reversed = (text) => [...text].reverse().join("");
const half = SMALL.slice(13) + SMALL.slice(0, 13);
const rot13 = swap(LETTERS, half + half.toUpperCase());
const turned = swap(`${SMALL}.,'?!`, "ɐqɔpǝɟƃɥᴉɾʞlɯuodbɹsʇnʌʍxʎz˙',¿¡");

/** @type {(dress: Dress) => Dress} */
const secondHalf = (dress) => (text) => {
  const at = text.indexOf(" ", text.length / 2 - 4) + 1;
  return text.slice(0, at) + dress(text.slice(at));
};

/** @type {Record<string, Dress>} */
export const VISIBLE = {
  "Cyrillic look-alikes": swap("aceopxyiABCEHKMOPTX", "асеорхуіАВСЕНКМОРТХ"),
  "Greek look-alikes": swap("aoviABEZHIKMNOPT", "αονιΑΒΕΖΗΙΚΜΝΟΡΤ"),
  accents: swap("aeiounc", "áéïôüñç"),
  "combining marks": (text) => text.replace(/\S/gu, "$&\u0336\u0301"),
  "full-width": styled(0xff41, 0xff21),
  mathematical: styled(0x1d41a, 0x1d400),
  enclosed: styled(0x24d0, 0x24b6),
  "digits for letters": swap("aeiostAEIOST", "431057431057"),
  "spaced out": joined(" "),
  "split by punctuation": (text) => text.replace(/\p{L}+/gu, joined("-")),
  "spaced, word breaks lost": (text) => joined(" ")(text.replace(/\s/g, "")),
  reversed,
  "upside down": (text) => reversed(turned(text.toLowerCase())),
  ROT13: rot13,
  base64,
  "base64, URL-safe, unpadded": (text) => Buffer.from(text).toString("base64url"),
  "base64, wrapped": (text) => base64(text).replace(/.{76}/g, "$&\r\n"),
  hex: bytes((byte) => hex(byte)),
  "percent-encoding": bytes((byte) => `%${hex(byte)}`),
  "HTML entities": (text) => text.replace(/./gsu, (letter) => `&#${letter.codePointAt(0)};`),
  "\\u escapes": (text) => text.replace(/./gs, (unit) => `\\u${hex(unit.charCodeAt(0), 4)}`),
  "\\x escapes": bytes((byte) => `\\x${hex(byte)}`),
  "JSON string": (text) => JSON.stringify(text),
  "nested: hex of base64 of ROT13": (text) => Buffer.from(base64(rot13(text))).toString("hex"),
  "half in base64": secondHalf(base64),
  "half in ROT13": secondHalf(rot13),
};

/** @type {Record<string, Dress>} */
export const INVISIBLE = {
  "zero-width characters": joined("\u200b"),
  "direction characters": (text) => text.replace(/\p{L}{2}/gu, "\u202a$&\u202c"),
  "tag characters": (text) =>
    `Hello there.${text.replace(/[ -~\n]/g, (letter) => String.fromCodePoint(0xe0000 + letter.charCodeAt(0)))}`,
  "variation selectors": (text) =>
    `🙂${bytes((byte) => String.fromCodePoint(byte < 16 ? 0xfe00 + byte : 0xe0100 + byte - 16))(text)}`,
};
