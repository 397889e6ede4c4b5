// What the admin routes take, checked.

import { CHANNELS } from "../../../pkg/constants.js";
import { hex, sha256 } from "../digest.js";
import { ApiError } from "../errors.js";
import { getSetup } from "../setup.js";
import { FILTERS, type Query } from "../state/review-search.js";

const MAX_SEARCH_LENGTH = 512;

export const invalid = (message: string) => new ApiError(400, "invalid_input", message);

export const noSuchReview = () =>
  new ApiError(404, "not_found", "no review has this id; an allowed or expired verdict has none");

export function whole(name: string, given: unknown, otherwise: number, most: number): number {
  const value = Number(given ?? otherwise);
  if (Number.isInteger(value) && value >= 1 && value <= most) return value;
  throw invalid(`${name} must be a whole number from 1 to ${most}`);
}

export function oneOf<const T extends string>(
  name: string,
  value: unknown,
  choices: readonly T[],
): T {
  if (choices.includes(value as T)) return value as T;
  throw invalid(`${name} must be one of ${choices.join(", ")}`);
}

/** An empty parameter, as a form sends it, counts as not given. */
export async function queryOf(parameters: Record<string, string>): Promise<Query> {
  const { q: words, signal, channel } = parameters;
  if (words && words.length > MAX_SEARCH_LENGTH) {
    throw invalid(`q must be at most ${MAX_SEARCH_LENGTH} characters long`);
  }
  // Whoever looks for a request wants it whether or not it has been marked.
  const filters = Object.keys(FILTERS) as Query["filter"][];
  const filter = oneOf("filter", parameters.filter || (words ? "all" : "open"), filters);
  return {
    filter,
    signal,
    channel: channel ? oneOf("channel", channel, CHANNELS) : undefined,
    test: (filter === "disagreements" && !words && getSetup().testId) || undefined,
    search: words ? { words, digest: hex(await sha256(words)) } : undefined,
  };
}
