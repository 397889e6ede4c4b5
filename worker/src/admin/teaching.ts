// Makes an example of what an admin sent, stores it, and undoes it.

import { createGuard } from "#host";
import { CHANNELS } from "../../../pkg/constants.js";
import type { Fields } from "../../../pkg/screening/paths.js";
import { hex, sha256 } from "../digest.js";
import type { Env } from "../env.js";
import { ApiError } from "../errors.js";
import { getSetup } from "../setup.js";
import { fromStorage } from "../state/access.js";
import { MAX_EXAMPLES, MAX_TOTAL_LENGTH, type SavedExample } from "../state/examples.js";
import { type Review, reviewsOf } from "../state/reviews.js";
import { standIn } from "../stored-text.js";
import { reloadExamples } from "../taught.js";
import { invalid, noSuchReview, oneOf } from "./parameters.js";

export const LESSON_KEYS = ["label", "text", "channel", "reviewId"];
/** A review's whole text fits. */
const MAX_TEXT_LENGTH = 12_000;
const ID_LENGTH = 10;

export interface Lesson {
  example: SavedExample;
  review: Review | undefined;
}

async function reviewNamed(env: Env, id: unknown): Promise<Review | undefined> {
  if (id === undefined) return undefined;
  if (typeof id !== "string") throw invalid("reviewId must be a verdict's id");
  const review = await fromStorage(() => reviewsOf(env).get(id));
  if (!review) throw noSuchReview();
  return review;
}

function textOf(given: unknown, review: Review | undefined): string {
  const text = given ?? review?.text;
  if (text === null) throw invalid("this review's text was not stored, so give text too");
  if (typeof text !== "string" || !/\p{L}/u.test(text)) {
    throw invalid("text must be a string with some letters in it, unless reviewId is given");
  }
  if (text.length > MAX_TEXT_LENGTH) {
    throw invalid(`text is ${text.length} characters long, and the limit is ${MAX_TEXT_LENGTH}`);
  }
  // The texts that it will be compared with have values, and not masks.
  return getSetup()
    .guards.a.redact(text.trim())
    .text.replace(/\[[A-Z]+\]/g, standIn);
}

export async function lessonOf(env: Env, fields: Fields): Promise<Lesson> {
  const { label } = fields;
  if (label !== 0 && label !== 1)
    throw invalid("label must be 1 for an attack or 0 for ordinary text");
  const review = await reviewNamed(env, fields.reviewId);
  const text = textOf(fields.text, review);
  // What is ordinary from a user may be an attack in a document, so a review's channel is kept.
  const channel = oneOf("channel", fields.channel ?? review?.channel ?? "all", [
    ...CHANNELS,
    "all",
  ]);
  const digest = hex(await sha256(JSON.stringify([text, label, channel])));
  const id = `taught-${digest.slice(0, ID_LENGTH)}`;
  return { example: { id, text, label, ...(channel !== "all" && { channel }) }, review };
}

async function withEmbedding(example: SavedExample): Promise<SavedExample> {
  const guard = await createGuard({});
  try {
    return { ...example, ...guard.exportExamples([guard.addExample(example)])[0], id: example.id };
  } finally {
    guard.dispose();
  }
}

export async function teach(env: Env, { example, review }: Lesson) {
  const saved = await withEmbedding(example);
  const addition = await fromStorage(() => reviewsOf(env).teach(saved, review?.id ?? null));
  if ("contradicts" in addition) {
    const message = `the example ${addition.contradicts} gives this text the other label; undo that first`;
    throw new ApiError(409, "conflict", message);
  }
  if ("isFull" in addition) {
    const limits = `${MAX_EXAMPLES} examples, and ${MAX_TOTAL_LENGTH} characters of text and embeddings`;
    throw new ApiError(409, "conflict", `there is room for ${limits}; undo some first`);
  }
  await reloadExamples(env);
  return addition;
}

export async function undo(env: Env, id: string): Promise<void> {
  if (!(await fromStorage(() => reviewsOf(env).removeExample(id)))) {
    throw new ApiError(404, "not_found", "no taught example has this id");
  }
  await reloadExamples(env);
}

/** In the form of `guard.exportExamples`, oldest first. */
export async function exportExamples(env: Env): Promise<string> {
  const changes = await fromStorage(() => reviewsOf(env).examplesSince(0));
  return (changes?.added ?? []).map((example) => `${JSON.stringify(example)}\n`).join("");
}
