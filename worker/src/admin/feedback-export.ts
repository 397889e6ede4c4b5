// The marked reviews that have text, as the rows that `promptsieve eval` and `train/` read.

import { utf8 } from "../digest.js";
import type { Env } from "../env.js";
import { fromStorage } from "../state/access.js";
import { NEWEST, type Page, type Review, reviewsOf } from "../state/reviews.js";

const PAGE_LENGTH = 200;

/** A row that has nothing to flag stays in format 1, which has no `format`. */
function rowOf({ text, label, channel, id, decision, excerpt }: Review) {
  const row = { text, label, channel, source: "feedback", group: id };
  if (!excerpt?.masks && !excerpt?.changedBy) return row;
  const { masks, changedBy } = excerpt;
  return { ...row, format: 2, masked: masks !== null, ...(changedBy && { changedBy, decision }) };
}

export async function exportFeedback(env: Env): Promise<ReadableStream<Uint8Array>> {
  const read = (before: number) =>
    fromStorage<Page>(async () => reviewsOf(env).list({ filter: "marked" }, before, PAGE_LENGTH));
  // Once the stream has begun, a failure can no longer change the status.
  let page = await read(NEWEST);
  return new ReadableStream({
    async pull(controller) {
      const rows = page.reviews.filter(({ text }) => text !== null).map(rowOf);
      controller.enqueue(utf8(rows.map((row) => `${JSON.stringify(row)}\n`).join("")));
      if (page.next === null) controller.close();
      else page = await read(page.next);
    },
  });
}
