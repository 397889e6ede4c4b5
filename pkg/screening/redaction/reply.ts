// Masks and restores a reply, whole or event by event. No event is added or dropped: text that
// has to wait goes out in a later event of its lane, or in the last one when the lane ends.

import { PromptsieveError } from "../../errors.js";
import type { Edit } from "../edits.js";
import { MAX_OPEN_LANES, type Writing } from "../holdback.js";
import { type Path, valueAt } from "../paths.js";
import { isWrittenAt } from "../replies.js";
import { RewrittenLane } from "./lane.js";
import { type Leaf, rewriteLeaves } from "./leaves.js";
import type { Redaction } from "./redaction.js";

/** Which strings of a reply are masked: what a provider's model wrote, or all that an application sends. */
export type ReplyMasking = "none" | "written" | "all";

interface Waiting<Event> {
  event: Event;
  edits: Edit[];
  /** Its pieces of lanes, as they came and as they will go. */
  pieces: Piece[];
}

interface Piece {
  path: Path;
  original: string;
  text: string;
  /** Its lane may yet add to it. */
  isOpen: boolean;
}

export type Released<Event> = { event: Event; edits: Edit[] };

export class ReplyRewriter<Event = never> {
  readonly #lanes = new Map<string, { lane: RewrittenLane; last: Piece }>();
  readonly #waiting: Waiting<Event>[] = [];

  private constructor(
    readonly redaction: Redaction,
    readonly masking: ReplyMasking,
  ) {}

  /** Undefined when the reply can pass as it is. */
  static of<Event = never>(redaction: Redaction | undefined, masking: ReplyMasking) {
    const isNeeded = redaction && (masking !== "none" || redaction.hasValuesToRestore);
    return isNeeded ? new ReplyRewriter<Event>(redaction, masking) : undefined;
  }

  /** For a reply that is complete as it stands. */
  whole(value: unknown): Edit[] {
    return this.#edits(value, (leaf) => this.#rewritten(leaf));
  }

  /** For a reply that is one text. */
  lane(isThought = false): RewrittenLane {
    const restores = this.redaction.hasValuesToRestore && !isThought;
    return new RewrittenLane(this.redaction, { masks: this.masking !== "none", restores });
  }

  /** `value` is what the event holds. Gives the events that may now go out, with the edits of their values. */
  push(event: Event, value: unknown, writing: Writing): Released<Event>[] {
    const names = new Map(
      writing.texts.flatMap(([name, , path]) =>
        path ? [[JSON.stringify(path), name] as const] : [],
      ),
    );
    const pieces: Piece[] = [];
    const edits = this.#edits(value, (leaf) => {
      const name = leaf.kind === "string" ? names.get(JSON.stringify(leaf.path)) : undefined;
      if (name === undefined) return this.#rewritten(leaf);
      pieces.push(this.#write(name, leaf));
      return leaf.text;
    });
    this.#waiting.push({ event, edits, pieces });
    for (const prefix of writing.ends ?? []) this.#end(prefix);
    return this.#released();
  }

  finish(): Released<Event>[] {
    this.#end("");
    return this.#released();
  }

  /** `logprobs` spell the unmasked text out token by token, so they are emptied. */
  #edits(value: unknown, rewrite: (leaf: Leaf) => string): Edit[] {
    const emptied = new Map<string, Edit>();
    const edits = rewriteLeaves(value, [], (leaf) => {
      const at = leaf.path.indexOf("logprobs");
      if (at < 0) return rewrite(leaf);
      const path = leaf.path.slice(0, at + 1);
      const nothing = Array.isArray(valueAt(value, path)) ? [] : null;
      if (this.masking !== "none") emptied.set(JSON.stringify(path), [path, nothing]);
      return leaf.text;
    });
    return [...edits, ...emptied.values()];
  }

  #rewritten(leaf: Leaf): string {
    const { redaction, masking } = this;
    const isMasked =
      masking === "all" ? !isEncoded(leaf.text) : masking === "written" && isWrittenAt(leaf.path);
    const text = isMasked ? redaction.maskReply(leaf) : leaf.text;
    return redaction.restores && !leaf.isThought ? redaction.table.restore(text) : text;
  }

  #write(name: string, { text: original, path, isThought }: Leaf): Piece {
    const known = this.#lanes.get(name);
    const lane = known?.lane ?? this.lane(isThought);
    if (known) known.last.isOpen = false;
    const text = lane.push(original);
    const last = { path, original, text, isOpen: lane.isHolding };
    if (this.#lanes.set(name, { lane, last }).size > MAX_OPEN_LANES) {
      throw new PromptsieveError(
        "input_too_long",
        `the reply writes more than ${MAX_OPEN_LANES} texts at once`,
      );
    }
    return last;
  }

  #end(prefix: string): void {
    for (const [name, { lane, last }] of this.#lanes) {
      if (!name.startsWith(prefix)) continue;
      this.#lanes.delete(name);
      last.text += lane.push("", true);
      last.isOpen = false;
    }
  }

  #released(): Released<Event>[] {
    const held = this.#waiting.findIndex(({ pieces }) => pieces.some(({ isOpen }) => isOpen));
    return this.#waiting
      .splice(0, held < 0 ? this.#waiting.length : held)
      .map(({ event, edits, pieces }) => {
        const changed = pieces.filter(({ text, original }) => text !== original);
        return { event, edits: [...edits, ...changed.map(({ path, text }): Edit => [path, text])] };
      });
  }
}

/** A file's bytes, in which a mask would only do damage. */
const isEncoded = (text: string) =>
  text.length > 4096 && /^(data:[^,]{0,200},)?[\w+/=-]+$/.test(text);
