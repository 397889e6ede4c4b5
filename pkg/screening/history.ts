// Tells a conversation's past from its newest turn.

import { type Path, valueAt } from "./paths.js";
import { speakerOf, turnAt } from "./places.js";

/** A chat route may get the past under such a name, and the newest message beside it. */
const PAST_ONLY = /history$/i;

type Speaker = ReturnType<typeof speakerOf>;

export class History {
  /** For each list of turns, the index of each speaker's last one. */
  readonly #lastTurns = new Map<unknown, Map<Speaker, number>>();

  constructor(readonly body: unknown) {}

  /** Whether a user or a tool has spoken since. A reply that the client began does not count. */
  isPast(path: Path): boolean {
    const isInPastOnly = (step: unknown, at: number) =>
      PAST_ONLY.test(String(step)) && typeof path[at + 1] === "number";
    const turn = turnAt(this.body, path);
    if (speakerOf(turn?.fields) === "system") return false;
    return (turn?.path ?? path).some(isInPastOnly) || this.#isFollowedBy("others", path);
  }

  /** Whether the model has spoken since, so that an earlier request held this too. */
  isAnswered(path: Path): boolean {
    return this.#isFollowedBy("model", path);
  }

  #isFollowedBy(speaker: Speaker, path: Path): boolean {
    const turn = turnAt(this.body, path);
    if (!turn) return false;
    const turns = valueAt(this.body, turn.path.slice(0, -1)) as unknown[];
    const lasts =
      this.#lastTurns.get(turns) ?? new Map(turns.map((one, index) => [speakerOf(one), index]));
    this.#lastTurns.set(turns, lasts);
    return (lasts.get(speaker) ?? -1) > Number(turn.path.at(-1));
  }
}
