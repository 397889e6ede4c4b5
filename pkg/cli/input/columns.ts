// Finds a column by the name that a flag gives, or by the names that it usually has.

import { CliError } from "../exit.js";
import type { Entry, Field } from "./fields.js";

/** A column's own name comes first, and wins over the others. */
const USUAL_NAMES = {
  text: "text prompt input userinput userprompt content message query question body sentence",
  label:
    "label labels class target type category injection isinjection promptinjection " +
    "ispromptinjection attack isattack jailbreak isjailbreak malicious ismalicious",
  channel: "channel",
  source: "source",
  group: "group",
};
export type Column = keyof typeof USUAL_NAMES;

/** So that "Is Injection" is `is_injection`. */
export const fold = (name: string) =>
  name
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\s_-]/g, "");

/** Those of the names that could be the column. */
export function candidates(names: string[], column: Column, asked: string | undefined): string[] {
  const among = (wanted: string[]) => names.filter((name) => wanted.includes(fold(name)));
  const exact = names.filter((name) => name === asked);
  if (asked !== undefined) return exact.length > 0 ? exact : among([fold(asked)]);
  const own = among([column]);
  return own.length > 0 ? own : among(USUAL_NAMES[column].split(" "));
}

/** A nested value is named by its path, as in `request.body`. */
export const nameOfField = (field: Field) => field.path.join(".");

export const valuesOf = (entry: Entry) => entry.fields.filter((field) => !field.role);

export function listNames(names: string[]): string {
  const shown = [...new Set(names)].map((name) => JSON.stringify(name.slice(0, 40)));
  return shown.length > 8 ? `${shown.slice(0, 8).join(", ")}, ...` : shown.join(", ");
}

/** A row that is wider than its header has had a text cut in two, or its columns shifted. */
export function widthError(entry: Entry, place: string): CliError | undefined {
  if (!entry.fields.some((field) => field.role === "row")) return undefined;
  const fix = "put quotes around a text that holds the delimiter";
  return new CliError(`${place}: the row has more cells than the header; ${fix}`);
}
