// Checks the options that TypeScript reads itself. A misspelt one must not quietly weaken a check.

import { invalid, PromptsieveError } from "./errors.js";
import { isPlainObject } from "./values.js";

/** Types such as `"object or function"`, a list of values, or a test with what it expects. */
type Expectation = string | readonly string[] | { is: string; fits(value: unknown): boolean };

export type Expectations = Record<string, Expectation>;

function faultIn(value: unknown, expected: Expectation): string | false {
  if (typeof expected === "string") {
    return !expected.split(" or ").includes(typeof value) && `must be of type ${expected}`;
  }
  if ("fits" in expected) return !expected.fits(value) && `must be ${expected.is}`;
  return !expected.includes(value as string) && `must be one of ${expected.join(", ")}`;
}

export function checkOptions(options: unknown, known: Expectations, name = "options"): void {
  if (!isPlainObject(options)) throw invalid("invalid_config", name, "an object", options);
  for (const [key, value] of Object.entries(options)) {
    const fault = Object.hasOwn(known, key)
      ? value !== undefined && faultIn(value, known[key] as Expectation)
      : `is not one of ${Object.keys(known).join(", ")}`;
    if (fault) throw new PromptsieveError("invalid_config", `${name}.${key} ${fault}`);
  }
}
