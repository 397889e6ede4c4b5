// The numbered masks of one conversation. The values are in private fields, so that no log or
// JSON of an object that holds the table shows them.

import type { MaskSpan } from "../internals.js";
import {
  escapedForJson,
  jsonTokens,
  type Place,
  placesOf,
  plainMask,
  withMasks,
} from "./places.js";

export interface TableOptions {
  restoreSecrets?: boolean | undefined;
  /** The number before the first. */
  offset?: number;
}

const NUMBERED_MASK = /\[([\w-]{1,64})_\d{1,12}\]/g;
/** JSON's `\n` is no part of the word after it. */
const TOKEN = /\\[nrt]|[A-Za-z0-9]+|\S/g;
/** Past this, a value gets a mask without a number, so that a table that is kept cannot fill the memory. */
const MAX_VALUES = 100_000;

const isAlphanumeric = (char = "") => /[A-Za-z0-9]/.test(char);

export class MaskTable {
  readonly #masks = new Map<string, string>();
  /** By mask, the values that may be restored. */
  readonly #values = new Map<string, string>();
  /** Masks that some text held already, which are never given out. */
  readonly #reserved = new Set<string>();
  readonly #lastNumbers = new Map<string, number>();
  /** The values as they may be written, and the lengths of those by their first token. */
  readonly #spellings = new Map<string, MaskSpan>();
  readonly #lengths = new Map<string, Set<number>>();
  readonly #options: TableOptions;

  constructor(options: TableOptions = {}) {
    this.#options = options;
  }

  get canRestore(): boolean {
    return this.#values.size > 0;
  }

  /**
   * Numbers follow the order of the texts, so a history that has grown keeps its masks.
   * Unless `willRestore`, a mask in a later text is taken for the model's use of that mask.
   */
  mask(texts: { text: string; spans: MaskSpan[] }[], willRestore = true): string[] {
    const found = texts.map(({ text, spans }) => {
      const all = [...spans, ...this.#lookAlikes(text, willRestore)];
      for (const place of placesOf(text, all)) this.#maskOf(place);
      return { text, all };
    });
    // A number that "phone" gave away in one turn may come back without that word in another.
    return found.map(({ text, all }) => {
      const places = placesOf(text, [...all, ...this.#knownIn(text)]);
      return withMasks(text, places, (place) => this.#maskOf(place));
    });
  }

  restore(text: string, isJson?: boolean): string {
    let escapes = isJson;
    return text.replace(NUMBERED_MASK, (mask) => {
      const value = this.#values.get(mask);
      if (value === undefined) return mask;
      escapes ??= jsonTokens(text) !== undefined;
      return escapes ? escapedForJson(value) : value;
    });
  }

  /**
   * Text that looks like a mask keeps that mask from being given out. If it is too late for that,
   * the text is masked itself, and so is restored as it was.
   */
  #lookAlikes(text: string, willRestore: boolean): MaskSpan[] {
    const spans: MaskSpan[] = [];
    for (const { index: start, 0: mask, 1: label = "" } of text.matchAll(NUMBERED_MASK)) {
      if (!this.#values.has(mask)) this.#reserved.add(mask);
      else if (willRestore) spans.push({ start, end: start + mask.length, label, isSecret: false });
    }
    return spans;
  }

  #maskOf(place: Place): string {
    const { label, value, isSecret } = place;
    const known = this.#masks.get(value);
    if (known) return known;
    if (this.#masks.size >= MAX_VALUES) return plainMask(place);
    let number = this.#lastNumbers.get(label) ?? this.#options.offset ?? 0;
    do number++;
    while (this.#reserved.has(`[${label}_${number}]`));
    const mask = `[${label}_${number}]`;
    this.#lastNumbers.set(label, number);
    this.#masks.set(value, mask);
    if (!isSecret || this.#options.restoreSecrets) this.#values.set(mask, value);
    // A password such as "postgres" is an ordinary word elsewhere.
    const isWord = isSecret && /^[a-z]{1,12}$/i.test(value);
    if (!isWord && !this.#values.has(value)) this.#learn(place);
    return mask;
  }

  #learn(place: Place): void {
    for (const spelling of [place.value, escapedForJson(place.value)]) {
      const [first = ""] = spelling.matchAll(TOKEN).next().value ?? [];
      this.#spellings.set(spelling, place);
      this.#lengths.set(first, (this.#lengths.get(first) ?? new Set()).add(spelling.length));
    }
  }

  #knownIn(text: string): MaskSpan[] {
    const spans: MaskSpan[] = [];
    if (this.#lengths.size === 0) return spans;
    const outsideMasks = text.replace(NUMBERED_MASK, (mask) => " ".repeat(mask.length));
    for (const { index: start, 0: token } of outsideMasks.matchAll(TOKEN)) {
      for (const length of this.#lengths.get(token) ?? []) {
        const end = start + length;
        if (end > text.length || (isAlphanumeric(text[end - 1]) && isAlphanumeric(text[end])))
          continue;
        const known = this.#spellings.get(text.slice(start, end));
        if (known) spans.push({ start, end, label: known.label, isSecret: known.isSecret });
      }
    }
    return spans;
  }
}
