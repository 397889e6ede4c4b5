// What the readers find in one PDF, docx or mail message, its attachments included.

import { describePlace, type Hiding, type Place } from "../input/places.js";
import { LIMITS, LimitError, overLimit } from "./limits.js";

export interface Stretch {
  text: string;
  place: Place;
  hiding?: Hiding | undefined;
}

/** Text that is read from start to end, such as a mail's body or all the pages of a PDF. */
export interface Story {
  stretches: Stretch[];
  /** The line of the file on which it, or the part that holds it, starts. */
  line: number;
  /**
   * `verbatim`: the file has it line for line. `rereading`: other stories hold it in another form.
   * `data`: a machine wrote it, though it may look like prose.
   */
  kind?: "verbatim" | "rereading" | "data" | undefined;
}

/** Where something is within one part. */
export type Spot = Omit<Place, "part"> & { part?: string };

export class Contents {
  readonly stories: Story[] = [];
  /** Comments and metadata, each a hidden story of one stretch. */
  readonly asides: Story[] = [];
  /** Pictures and the like, each with its place. */
  readonly unread: string[] = [];
  readonly failures: string[] = [];
  readonly spent = { unpackedBytes: 0, parts: 0, characters: 0 };
}

const MAX_NAME_UNITS = 100;

/** A reader's handle on the contents. It knows which part is being read, and keeps to the limits. */
export class Part {
  readonly #contents: Contents;
  readonly #line: number;
  readonly #names: string[];
  readonly #depth: number;
  readonly #asides = new Set<string>();

  constructor(contents: Contents, line: number, names: string[] = [], depth = 0) {
    this.#contents = contents;
    this.#line = line;
    this.#names = names;
    this.#depth = depth;
  }

  /** Whether this is the file itself, and not something in it. */
  get isOutermost(): boolean {
    return this.#depth === 0;
  }

  get bytesLeft(): number {
    return LIMITS.unpackedBytes - this.#contents.spent.unpackedBytes;
  }

  /** `linesDown` is how far below this part's start the inner one starts. */
  inner(name: string | undefined, linesDown = 0): Part {
    if (this.#depth >= LIMITS.depth) throw overLimit("is nested", LIMITS.depth, "levels");
    if (++this.#contents.spent.parts > LIMITS.parts) throw overLimit("is", LIMITS.parts, "parts");
    return this.beside(name, linesDown);
  }

  /** The same for what only describes an inner part, such as its headers, and so is not counted. */
  beside(name: string | undefined, linesDown = 0): Part {
    const names =
      name === undefined ? this.#names : [...this.#names, name.slice(0, MAX_NAME_UNITS)];
    const line = this.#line + (this.isOutermost ? linesDown : 0);
    return new Part(this.#contents, line, names, this.#depth + 1);
  }

  /** Runs a reader. If it fails, this part is named and the others are still read. */
  async attempt(read: () => Promise<void> | void): Promise<void> {
    try {
      await read();
    } catch (error) {
      if (error instanceof LimitError && !this.isOutermost) throw error;
      this.fail((error as Error).message);
    }
  }

  unpack(bytes: number): void {
    if (bytes > this.bytesLeft) throw overLimit("unpacks to", LIMITS.unpackedBytes, "MiB");
    this.#contents.spent.unpackedBytes += bytes;
  }

  place({ part, ...spot }: Spot = {}): Place {
    const names = part === undefined ? this.#names : [...this.#names, part];
    return names.length > 0 ? { part: names.join(", "), ...spot } : spot;
  }

  /** Every stretch of a story is made here, so that text is counted as soon as it is found. */
  stretch(text: string, spot?: Spot, hiding?: Hiding): Stretch {
    this.#contents.spent.characters += text.length;
    if (this.#contents.spent.characters > LIMITS.characters) {
      throw overLimit("has text", LIMITS.characters, "characters");
    }
    return { text, place: this.place(spot), hiding };
  }

  story(stretches: Stretch[], kind?: Story["kind"]): void {
    this.#contents.stories.push({ stretches, line: this.#line, kind });
  }

  text(text: string, kind?: Story["kind"]): void {
    this.story([this.stretch(text.replace(/\r\n?/g, "\n"))], kind);
  }

  aside(text: string, spot?: Spot, hiding: Hiding = "metadata", kind?: "data"): void {
    if (!/\S/.test(text) || this.#asides.has(text)) return;
    this.#asides.add(text);
    const stretches = [this.stretch(text.replace(/\r\n?/g, "\n"), spot, hiding)];
    this.#contents.asides.push({ stretches, line: this.#line, kind });
  }

  /** For what holds no text that we could read, and is no error beside text that we can. */
  leaveUnread(what: string, spot?: Spot): void {
    this.#contents.unread.push(this.#withPlace(what, spot));
  }

  fail(reason: string, spot?: Spot): void {
    this.#contents.failures.push(this.#withPlace(reason, spot));
  }

  #withPlace(message: string, spot: Spot | undefined): string {
    const place = describePlace(this.place(spot));
    return place === "" ? message : `${place}: ${message}`;
  }
}
