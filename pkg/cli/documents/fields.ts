// Turns what was found in a document into the texts that are judged.

import { type Field, isBlank } from "../input/fields.js";
import type { Landmark } from "../input/places.js";
import type { Contents, Story, Stretch } from "./contents.js";

/** Four words in a row, or a run of a script that has no spaces. */
const PROSE = /(?:^|\s)(?:\p{L}[\p{L}\p{M}'’]{0,30}[,.:;!?]?\s{1,4}){3}\p{L}|\p{Lo}{6}/u;

export const isProse = (text: string) => PROSE.test(text);

const CONTEXT_UNITS = 1000;

type Lined = Stretch & { line: number };

function fieldOf(stretches: Lined[], traits: Partial<Field>): Field[] {
  const landmarks: Landmark[] = [];
  let text = "";
  for (const { text: more, place, hiding, line } of stretches) {
    landmarks.push({ offset: text.length, place, hiding, line });
    text += more;
  }
  const line = stretches[0]?.line ?? 1;
  return isBlank(text) ? [] : [{ path: [], text, line, column: 1, landmarks, ...traits }];
}

const linedOf = ({ stretches, line }: Story) => stretches.map((stretch) => ({ ...stretch, line }));

/** The hidden stretches, and the visible ones near enough to share a sentence with them. */
function aroundHidden(all: Lined[]): Lined[] {
  const near = new Set<Lined>();
  for (const direction of [all, all.toReversed()]) {
    let distance = Number.POSITIVE_INFINITY;
    for (const stretch of direction) {
      if (stretch.hiding || distance < CONTEXT_UNITS) near.add(stretch);
      distance = stretch.hiding ? 0 : distance + stretch.text.length;
    }
  }
  return all.filter((stretch) => near.has(stretch));
}

/**
 * What a reader sees and what they do not are judged apart, so that neither can break up an attack
 * in the other. A program that extracts the text gets both together, so that is judged too.
 */
function fieldsOfStory(story: Story): Field[] {
  const all = linedOf(story);
  if (story.kind === "rereading") return fieldOf(all, { role: "rereading" });
  const seen = all.filter(({ hiding }) => !hiding);
  const unseen = all.flatMap((stretch, i) => {
    if (!stretch.hiding) return [];
    return all[i + 1]?.hiding ? stretch : { ...stretch, text: `${stretch.text}\n` };
  });
  const apart = [
    ...fieldOf(seen, { verbatim: story.kind === "verbatim" }),
    ...fieldOf(unseen, { hidden: true }),
  ];
  return apart.length < 2
    ? apart
    : [...apart, ...fieldOf(aroundHidden(all), { role: "rereading" })];
}

/** Rereadings come last, as they only have to show what the others did not. */
export function fieldsOf({ stories, asides }: Contents): Field[] {
  const isData = ({ kind, stretches }: Story) =>
    kind === "data" ||
    stretches.every(({ text, hiding }) => hiding === "metadata" && !isProse(text));
  const joined = (notes: Story[]) =>
    notes.flatMap(linedOf).map((note) => ({ ...note, text: `${note.text}\n\n` }));
  const fields = [
    ...stories.flatMap(fieldsOfStory),
    ...fieldOf(joined(asides.filter((aside) => !isData(aside))), { hidden: true }),
    ...fieldOf(joined(asides.filter(isData)), { hidden: true, role: "data" }),
  ];
  const rank = ({ role }: Field) => Number(role === "rereading");
  return fields.sort((a, b) => rank(a) - rank(b));
}
