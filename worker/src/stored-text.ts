// The copy of a text that a review keeps. `eval` and the preview of an example judge this copy, so
// it should get the verdict that the request got, and must say so where it does not.

import type { Channel, Signal, Verdict } from "promptsieve";
import { type Evidence, type Excerpt, excerptOf } from "./excerpt.js";
import { type Arm, getSetup, judgeAgain } from "./setup.js";

type Decision = Verdict["decision"];

export interface ExcerptFacts {
  /** Its spans point into the stored text. */
  evidence: Evidence[];
  isCut: boolean;
  /** What stands for personal data: `[EMAIL]`, or a made-up address. Null if there was none. */
  masks: "labels" | "standIns" | null;
  /** What the local layers made of the stored text alone, when it was stored. */
  decision: Decision;
  /** Why that is not the request's decision. `context` is all that the copy leaves out. */
  changedBy: "masking" | "context" | null;
}

/** Values that are reserved for examples, and so are nobody's. */
const STAND_INS: Record<string, string> = {
  "[EMAIL]": "name@example.com",
  "[PHONE]": "+1 202 555 0100",
  "[IP]": "203.0.113.1",
  "[CARD]": "4242 4242 4242 4242",
};

export const standIn = (mask: string) => STAND_INS[mask] ?? mask;

/** What an ordinary example cleared is no evidence against the text. */
const evidenceIn = (signals: Signal[]): Evidence[] =>
  signals.flatMap(({ id, name, category, matchSpan, via }) =>
    matchSpan && matchSpan.start < matchSpan.end && category !== "ordinary_example"
      ? { id, name, matchSpan, ...(via && { via }) }
      : [],
  );

/** Without `signals` that point into the text, it is scanned to find them. */
export async function storedCopyOf(
  text: string,
  signals: Signal[] | undefined,
  { arm, channel, decision }: { arm: Arm; channel: Channel; decision: Decision },
): Promise<{ text: string; excerpt: ExcerptFacts }> {
  const evidence = evidenceIn(signals ?? (await judgeAgain(arm, text, channel)).signals);
  const excerpt = excerptOf({ text, evidence }, getSetup().guards[arm]);
  async function judged(masks: ExcerptFacts["masks"], replace: Parameters<Excerpt["written"]>[0]) {
    const copy = excerpt.written(replace);
    return { ...copy, masks, decision: (await judgeAgain(arm, copy.text, channel)).decision };
  }

  let copy = await judged(excerpt.hasMasks ? "labels" : null, (mask) => mask);
  let changedBy: ExcerptFacts["changedBy"] = copy.decision === decision ? null : "context";
  if (changedBy && excerpt.hasMasks) {
    // "Send it to [EMAIL]" is less of an attack than the same words with an address.
    const lifelike = await judged("standIns", standIn);
    if (lifelike.decision === decision) [copy, changedBy] = [lifelike, null];
    else if ((await judged(null, (_, value) => value)).decision !== copy.decision)
      changedBy = "masking";
  }
  const { text: kept, ...facts } = copy;
  return { text: kept, excerpt: { ...facts, isCut: excerpt.isCut, changedBy } };
}
