// What an example would change: stored reviews are judged with and without it, a page at a time.
// It goes into a guard of its own, so no request is judged by it.

import type { Channel, Verdict } from "promptsieve";
import { createGuard } from "#host";
import type { Env } from "../env.js";
import { configOf, getSetup, judgeAgain } from "../setup.js";
import { fromStorage } from "../state/access.js";
import { NEWEST, type Review, reviewsOf } from "../state/reviews.js";
import { refreshExamples } from "../taught.js";
import type { Lesson } from "./teaching.js";

const PAGE_LENGTH = 50;
/** A page ends early after this much text, which bounds a request's CPU time. */
const PAGE_TEXT_LENGTH = 24_000;

type Change = Record<"before" | "after", Verdict["decision"]>;

export async function preview(env: Env, { example, review: source }: Lesson, beforeSeq: number) {
  const query = { filter: "all", channel: example.channel } as const;
  const page = await fromStorage(() => reviewsOf(env).list(query, beforeSeq, PAGE_LENGTH));
  await refreshExamples(env);
  const { guards, settings } = getSetup();
  const arm = settings.percentB > 50 ? "b" : "a";
  const examples = guards[arm].exportExamples();
  const trial = await createGuard({ ...configOf(arm), examples, onAlert: null });
  const compare = async (text: string, channel: Channel): Promise<Change> => ({
    before: (await judgeAgain(arm, text, channel)).decision,
    after: (await judgeAgain(arm, text, channel, trial)).decision,
  });

  try {
    trial.addExample(example);
    const ownChannel = source?.channel ?? example.channel ?? "prompt";
    const own =
      beforeSeq === NEWEST ? await compare(source?.text ?? example.text, ownChannel) : null;
    const result = { text: example.text, own, checked: 0, withoutText: 0, next: page.next };
    const changes: (Change & { review: Review })[] = [];
    let left = PAGE_TEXT_LENGTH;
    for (const review of page.reviews) {
      if (left <= 0) return { ...result, changes, next: review.seq + 1 };
      if (review.id === source?.id) continue;
      if (review.text === null) {
        result.withoutText++;
        continue;
      }
      const change = await compare(review.text, review.channel);
      if (change.before !== change.after) changes.push({ ...change, review });
      result.checked++;
      left -= review.text.length;
      // Short scans never pause by themselves, and callers' requests are waiting.
      await new Promise((resolve) => setTimeout(resolve, 0));
    }
    return { ...result, changes };
  } finally {
    trial.dispose();
  }
}
