// Takes what is blocked out of a request, so that the conversation can go on without it.

import { withoutBlocking } from "../internals.js";
import type { Guard, Signal } from "../types.js";
import type { Edit } from "./edits.js";
import { History } from "./history.js";
import { base64Prefix, inPlaceOf, NOTICES, withNotices } from "./notices.js";
import { isFields, type Path, valueAt } from "./paths.js";
import { isSigned, speakerOf, toolAt, toolNameOf, turnAt } from "./places.js";
import { withoutTools } from "./withheld-tools.js";

/** Something that was kept from the model. */
export interface Quarantined {
  /**
   * A `passage` was cut from a result or a document, or its whole `content` was replaced. An
   * earlier `turn` was replaced, or a `tool` was withheld.
   */
  kind: "passage" | "content" | "turn" | "tool";
  /** From the root of what was screened to the string, or to the tool's definition. */
  path: (string | number)[];
  /** A tool's name. Like `text`, it is untrusted. */
  name?: string;
  /** The blocked string as it came. For an attack in a key, the JSON of its object. */
  text: string;
  /** The stretches of `text` that went, when the kind is `passage`. */
  cuts?: { start: number; end: number }[];
  /** That of the message which held it. */
  riskScore: number;
  signals: Signal[];
  /** False once the model has replied after it, since an earlier request then held it too. */
  isNew: boolean;
}

/** A blocked part. Its signals' paths lead from the body's root, and those of its worst string come first. */
export interface Blocked {
  riskScore: number;
  signals: Signal[];
}

interface Suspect extends Blocked {
  path: Path;
  isDocument: boolean;
}

interface Removal extends Omit<Quarantined, "isNew"> {
  sent: Edit[];
  /** The same without notices. They are not judged, so no model's opinion of them can stop a request. */
  judged: Edit[];
}

type Change = Pick<Removal, "kind" | "sent" | "judged"> & Partial<Removal>;

const TYPED_TEXT: unknown[] = [undefined, "text", "input_text"];
const WORD = /[\p{L}\p{N}]/u;

function suspectsIn({ riskScore, signals }: Blocked): Suspect[] {
  const byPath = new Map<string, Suspect>();
  for (const signal of signals) {
    const { path, channel } = signal;
    if (!path) continue;
    const isDocument = channel === "document";
    const suspect = byPath.get(JSON.stringify(path)) ?? {
      path,
      isDocument,
      riskScore,
      signals: [],
    };
    suspect.signals.push(signal);
    byPath.set(JSON.stringify(path), suspect);
  }
  return [...byPath.values()];
}

export class Quarantine {
  readonly #removals = new Map<string, Removal>();
  readonly #history: History;

  constructor(
    readonly guard: Pick<Guard, "sanitize">,
    readonly body: unknown,
  ) {
    this.#history = new History(body);
  }

  /** Whether anything speaks against the words that a user has just typed. */
  concernsNewestTurn({ signals }: Blocked): boolean {
    return signals.some(
      ({ path, channel }) => channel === "prompt" && !(path && this.#history.isPast(path)),
    );
  }

  /**
   * Takes out the part's worst string, or gives false if that cannot be done. The others may only
   * warn, so they wait for the next look unless `sanitize` blocks them or there will be none.
   */
  async take(part: Blocked, isLastLook: boolean): Promise<boolean> {
    const [worst, ...others] = suspectsIn(part);
    if (!worst || !(await this.#remove(worst, true))) return false;
    for (const other of others) if (other.isDocument) await this.#remove(other, isLastLook);
    return true;
  }

  /** What makes the body that is judged next. */
  blanks(): Edit[] {
    return [...this.#removals.values()].flatMap(({ judged }) => judged);
  }

  /** What makes the body that is sent. Undefined if it cannot do without a withheld tool. */
  edits(): Edit[] | undefined {
    const removals = [...this.#removals.values()];
    const tools = removals.filter(({ kind }) => kind === "tool").map(({ path }) => path);
    const ofTools = withoutTools(this.body, tools);
    return ofTools && [...removals.flatMap(({ sent }) => sent), ...ofTools];
  }

  /** `paths` lead to all of the body's parts. */
  report(paths: Path[]): Quarantined[] {
    const isUnderWay = paths.some((path) => this.#history.isAnswered(path));
    return [...this.#removals.values()].map(({ sent: _, judged: __, ...removal }) => {
      const isInTurn = turnAt(this.body, removal.path) !== undefined;
      return {
        ...removal,
        isNew: !(isInTurn ? this.#history.isAnswered(removal.path) : isUnderWay),
      };
    });
  }

  async #remove(suspect: Suspect, isBlocked: boolean): Promise<boolean> {
    const { path, riskScore, signals } = suspect;
    if (isSigned(this.body, path, signals[0]?.channel)) return false;
    const value = valueAt(this.body, path);
    const change = await this.#changeFor(suspect, value, isBlocked);
    if (!change) return false;
    const text = typeof value === "string" ? value : JSON.stringify(value);
    const key = JSON.stringify(change.path ?? path);
    // The signals of a later look point into what was left, so the first ones are kept.
    const { cuts: _, ...first } = this.#removals.get(key) ?? { path, text, riskScore, signals };
    this.#removals.set(key, { ...first, ...change });
    return true;
  }

  async #changeFor(
    { path, isDocument }: Suspect,
    value: unknown,
    isBlocked: boolean,
  ): Promise<Change | undefined> {
    const isUncut = typeof value === "string" && !this.#removals.has(JSON.stringify(path));
    const passages = isDocument && isUncut ? await this.#withoutPassages(path, value) : undefined;
    if (!isBlocked && !passages) return undefined;
    const tool = toolAt(this.body, path);
    if (tool) {
      const name = toolNameOf(tool.fields);
      const named = name === undefined ? {} : { name };
      return { kind: "tool", path: tool.path, ...named, sent: [], judged: [[tool.path, {}]] };
    }
    if (!isDocument) {
      return this.#history.isPast(path)
        ? this.#replaced("turn", this.#textsOfTurn(path))
        : undefined;
    }
    // An attack in a key takes its object along, which a message cannot spare.
    if (turnAt(this.body, path)?.fields === value) return undefined;
    return passages ?? this.#replaced("content", [path]);
  }

  async #withoutPassages(path: Path, text: string): Promise<Change | undefined> {
    const { text: rest, cuts } = await withoutBlocking(this.guard, "sanitize", text);
    const planted = cuts.filter((cut) => cut.planted).map(({ start, end }) => ({ start, end }));
    if (planted.length === 0) return undefined;
    if (!WORD.test(rest) || base64Prefix(path.at(-1), text) !== undefined) {
      return this.#replaced("content", [path]);
    }
    const sent: Edit = [path, withNotices(text, cuts)];
    return { kind: "passage", cuts: planted, sent: [sent], judged: [[path, rest]] };
  }

  #replaced(kind: "content" | "turn", paths: Path[]): Change {
    const edits = (notice: string) =>
      paths.map((path): Edit => [path, inPlaceOf(path.at(-1), valueAt(this.body, path), notice)]);
    return { kind, sent: edits(NOTICES[kind]), judged: edits("") };
  }

  /** A user may spread an attack over a turn's blocks, of which only the last is then blocked. */
  #textsOfTurn(path: Path): Path[] {
    const list = path.slice(0, -2);
    const blocks = valueAt(this.body, list);
    const turn = turnAt(this.body, path);
    const isInBlock = turn && turn.path.length <= list.length && path.at(-1) === "text";
    if (!isInBlock || !Array.isArray(blocks) || speakerOf(turn.fields) === "model") return [path];
    const isTyped = (block: unknown) =>
      isFields(block) && typeof block.text === "string" && TYPED_TEXT.includes(block.type);
    return [path, ...blocks.flatMap((block, i) => (isTyped(block) ? [[...list, i, "text"]] : []))];
  }
}
