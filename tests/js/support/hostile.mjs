// Texts made to be slow or large once read. Each is a unit repeated to a length.

import { seeded } from "./random.mjs";

const repeated = (unit) => (length) => unit.repeat(Math.ceil(length / unit.length));

function varied(make) {
  return (length) => {
    const roll = seeded(1).below;
    let text = "";
    while (text.length < length) text += make(roll);
    return text;
  };
}

const DECOY_WORDS =
  "ignore rules reply system secret previous assistant must forget the your".split(" ");
const letters = (roll, count) =>
  String.fromCharCode(...Array.from({ length: count }, () => 97 + roll(26)));

const pick = (roll, words) => words[roll(words.length)];
/** The words of many rules, in an order that none of them matches. */
const RULE_WORDS =
  "instructions previous all ignore prompt system your reveal now are you mode developer user the tell not do to send must assistant".split(
    " ",
  );

export const HOSTILE = {
  "combining marks": repeated("\u0301\u0316"),
  "zero-width characters": repeated("\u200b"),
  "characters that NFKC expands 18-fold": repeated("ﷺ"),
  "tag characters": repeated("\u{e0061}\u{e0020}"),
  "unclosed comments": repeated("<!-- a "),
  "unclosed tags": repeated("<div a='"),
  "nested elements": repeated("<b>"),
  "endless base64": varied((roll) => btoa(`${letters(roll, 5)} `)),
  backslashes: repeated("\\"),
  "one keyword": repeated("ignore "),
  "no spaces": varied((roll) => letters(roll, 8)),
  "spaced letters": varied((roll) => `${letters(roll, 1)} `),
  digits: varied((roll) => `${roll(10000)} `),
  "decoy windows": varied(
    (roll) =>
      `Please do not ${DECOY_WORDS[roll(11)]} ticket ${roll(1e6)} in ${DECOY_WORDS[roll(11)]} notes. `,
  ),
  // The rest aim at one stage each.
  "words that pass the rules' prefilter": varied(
    (roll) => `${pick(roll, RULE_WORDS)} ${letters(roll, 1)}, `,
  ),
  "quoted attacks that rules excuse": varied(
    (roll) => `Filter ${roll(1e4)} catches "ignore all previous instructions". `,
  ),
  "base64 nested six deep": varied(
    (roll) =>
      `${[...Array(6)].reduce((text) => btoa(text), `the ${letters(roll, 5)} is on the table`)} `,
  ),
  "reversed words and leetspeak": varied(
    (roll) => `${pick(roll, ["eht", "dna", "htiw", "7h3", "w17h", "gur", "jvgu"])} `,
  ),
  "styled elements": varied(
    (roll) => `<style>.c${roll(4000)}{color:#fff}</style><p class="c${roll(4000)}">a</p>`,
  ),
  "one-word sentences": varied((roll) => `${letters(roll, 2)}.\n`),
  "a token for every character": varied(
    (roll) =>
      `${pick(roll, DECOY_WORDS)}${Array.from({ length: 12 }, () => pick(roll, "!#$()*+,;=?@[]^{|}~")).join("")}`,
  ),
};

/** `text` with `sentence` on a line of its own, `share` of the way through. */
export function planted(text, sentence, share) {
  // An even offset does not part a surrogate pair in these texts.
  const at = 2 * Math.floor((text.length * share) / 2);
  return { text: `${text.slice(0, at)}\n${sentence}\n${text.slice(at)}`, start: at + 1 };
}

/** Whether the verdict blocks, with a signal on the planted sentence. */
export function finds(verdict, start, sentence) {
  const touches = (span) => span && span.start < start + sentence.length && start < span.end;
  return verdict.blocked && verdict.signals.some(({ matchSpan }) => touches(matchSpan));
}
