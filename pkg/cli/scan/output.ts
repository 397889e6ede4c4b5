// What `scan` tells as it goes, and its form as lines of JSON.

import type { Verdict } from "promptsieve";
import type { CliError } from "../exit.js";
import { jsonLine } from "../terminal.js";
import type { Finding, Judged } from "./judge.js";

export interface Input {
  /** As messages show it. */
  name: string;
  /** None for `--text`. */
  path: string | undefined;
}

export interface Result extends Judged {
  input: Input;
  /** Where the row starts. None when the input is one text. */
  line: number | undefined;
  /** For a mail, a PDF or a docx: its pictures and the like, each with its place. */
  unread: string[] | undefined;
}

export interface Totals extends Record<Verdict["decision"], number> {
  inputs: number;
  errors: number;
  excluded: number;
  /** Lines that a baseline let pass. */
  accepted: number;
}

/** Errors also go to standard error, whatever the output is. */
export interface Output {
  result(result: Result): void;
  error?(error: CliError, input: Input): void;
  /** The input was read and judged to its end. */
  finished?(input: Input): void;
  end?(totals: Totals): void;
}

function placedSignal({ signal, field, start, place }: Finding) {
  if (!signal) return [];
  const path = field.path.length > 0 ? field.path : undefined;
  return { ...signal, path, inKey: field.role === "key" || undefined, ...start, ...place };
}

export const jsonOutput: Output = {
  result({ input, line, verdict, findings, unread }) {
    const file = input.path;
    const signals = file === undefined ? verdict.signals : findings.flatMap(placedSignal);
    console.log(
      jsonLine({ file, line, ...verdict, signals, unread: unread?.length ? unread : undefined }),
    );
  },
};
