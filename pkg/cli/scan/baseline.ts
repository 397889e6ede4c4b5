// A baseline accepts lines, not signals. A verdict lists only its strongest signals and stops
// reading once a text is blocked, so known findings could crowd out a new one. Instead the accepted
// lines are blanked, and what is left is judged again.

import { createHash } from "node:crypto";
import { relative, resolve, sep } from "node:path";
import type { Verdict } from "promptsieve";
import { CliError, note } from "../exit.js";
import { isBlank } from "../input/fields.js";
import { checkWritable } from "../output.js";
import { counted } from "../terminal.js";
import { type Accepted, readBaseline, writeBaseline } from "./baseline-file.js";
import type { Review } from "./judge.js";

/** A text that is still flagged after so many passes has all its lines accepted. */
const MAX_PASSES = 32;

interface Line {
  start: number;
  text: string;
  /** None for a blank line. */
  digest: string | undefined;
}

/** The file's name goes into a digest, so that one table of guesses does not fit every baseline. */
function linesOf(text: string, file: string): Line[] {
  let next = 0;
  return text.split("\n").map((line) => {
    const start = next;
    next += line.length + 1;
    const words = line.replace(/[ \t]+/g, " ").replace(/^ | $/g, "");
    const hash = words && createHash("sha256").update(`${file}\n${words}`).digest("hex");
    return { start, text: line, digest: hash.slice(0, 32) || undefined };
  });
}

/** Spaces keep every other line at its offset. */
const without = (lines: Line[], gone: Set<Line>) =>
  lines.map((line) => (gone.has(line) ? " ".repeat(line.text.length) : line.text)).join("\n");

function markedBy({ signals }: Verdict, lines: Line[]): Line[] {
  const spans = signals.flatMap(({ matchSpan }) => matchSpan ?? []);
  return lines.filter(({ start, text }) =>
    spans.some((span) => span.start < start + text.length && span.end > start),
  );
}

const keyOf = (path: string) => relative(".", path).replaceAll(sep, "/");

abstract class Baseline {
  /** How many lines it has let pass. */
  accepted = 0;
  protected readonly path: string;
  protected readonly files: Accepted;

  constructor(path: string, files: Accepted) {
    this.path = path;
    this.files = files;
  }

  isStoredAt(path: string): boolean {
    return resolve(path) === resolve(this.path);
  }

  abstract reviewFor(path: string): Review;

  end(): void {}
}

class KnownBaseline extends Baseline {
  reviewFor(path: string): Review {
    const file = keyOf(path);
    const left = this.files.get(file);
    return async (text, verdict, detect) => {
      if (!left) return verdict;
      const lines = linesOf(text, file);
      const gone = new Set<Line>();
      for (const line of lines) {
        const count = left.get(line.digest ?? "") ?? 0;
        if (count === 0 || !line.digest) continue;
        left.set(line.digest, count - 1);
        gone.add(line);
      }
      this.accepted += gone.size;
      if (gone.size === 0) return verdict;
      const rest = without(lines, gone);
      return isBlank(rest) ? undefined : detect(rest);
    };
  }
}

/** It leaves each verdict as it is, so that the report shows what is being accepted. */
class NewBaseline extends Baseline {
  reviewFor(path: string): Review {
    const file = keyOf(path);
    return async (text, verdict, detect) => {
      const lines = linesOf(text, file);
      const gone = new Set<Line>();
      let latest: Verdict | undefined = verdict;
      for (let pass = 1; latest && latest.decision !== "allow"; pass++) {
        const open = lines.filter((line) => line.digest && !gone.has(line));
        const marked = pass < MAX_PASSES ? markedBy(latest, open) : [];
        // Equal lines go together, as a later scan cannot tell which of them was meant.
        const digests = new Set((marked.length > 0 ? marked : open).map(({ digest }) => digest));
        for (const line of open) if (digests.has(line.digest)) gone.add(line);
        const rest = without(lines, gone);
        latest = isBlank(rest) || open.length === 0 ? undefined : await detect(rest);
      }
      const counts = this.files.get(file) ?? new Map<string, number>();
      for (const { digest = "" } of gone) counts.set(digest, (counts.get(digest) ?? 0) + 1);
      if (counts.size > 0) this.files.set(file, counts);
      return verdict;
    };
  }

  override end(): void {
    writeBaseline(this.path, this.files);
    const counts = [...this.files.values()].flatMap((lines) => [...lines.values()]);
    const lines = counted(
      counts.reduce((sum, count) => sum + count, 0),
      "line",
    );
    note(`${this.path}: written, and accepts ${lines} in ${counted(this.files.size, "input")}`);
  }
}

export async function baselineFrom(read: string | undefined, write: string | undefined) {
  if (write === undefined) {
    return read === undefined ? undefined : new KnownBaseline(read, await readBaseline(read));
  }
  if (read !== undefined) throw new CliError("give --baseline or --write-baseline, not both");
  checkWritable(write);
  return new NewBaseline(write, new Map());
}
