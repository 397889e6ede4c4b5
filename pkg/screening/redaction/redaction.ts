// The action `redact` for one exchange: masks a request, and masks and restores its reply.

import { PromptsieveError } from "../../errors.js";
import { type Masking, maskingOf } from "../../internals.js";
import { masksOver } from "../../masking/masks.js";
import { placesOf, plainMask, withMasks } from "../../masking/places.js";
import { MaskTable } from "../../masking/table.js";
import type { Masks } from "../../types.js";
import type { Edit } from "../edits.js";
import { type Path, valueAt } from "../paths.js";
import {
  errorInBody,
  messageOf,
  type Part,
  pathInBody,
  type Screener,
  type ScreenOptions,
} from "../screen.js";
import { spansIn } from "./find.js";
import { isThought, type Leaf, rewriteLeaves } from "./leaves.js";

/** A provider's stored history has masks whose values are gone, and new ones must not take their numbers. */
const randomOffset = () => 100 * (1000 + Math.floor(Math.random() * 99_000));

function liesInThought(body: unknown, path: Path): boolean {
  const holder = path.slice(0, -1);
  return holder.length > 0 && isThought(valueAt(body, holder), holder);
}

export class Redaction {
  private constructor(
    readonly masking: Masking,
    readonly table: MaskTable,
    readonly restores: boolean,
  ) {}

  /** Undefined when there is nothing to do. Without a `table`, the masks last for this exchange only. */
  static begin(
    guard: Screener,
    { mode, restore = false, restoreSecrets }: ScreenOptions,
    { continuesHistory = false, table }: { continuesHistory?: boolean; table?: MaskTable } = {},
  ): Redaction | undefined {
    const masking = mode === "monitor" ? undefined : maskingOf(guard);
    if (!masking) return undefined;
    const offset = continuesHistory ? randomOffset() : 0;
    return new Redaction(masking, table ?? new MaskTable({ restoreSecrets, offset }), restore);
  }

  /** For the application's own use. */
  get masks(): Masks {
    return masksOver(this.table, this.masking.find);
  }

  get hasValuesToRestore(): boolean {
    return this.restores && this.table.canRestore;
  }

  /** The edits that put numbered masks in these parts of a body. */
  mask(body: unknown, allParts: Part[]): Edit[] {
    const parts = allParts.filter(
      ({ path, isBoundary }) => !isBoundary && !liesInThought(body, path),
    );
    const textPaths = this.#textPaths(body, parts);
    const isText = ({ text, path, kind, isThought }: Leaf) => {
      // The guard skips an id, but a tool may know its users by their addresses.
      const isAddress = path.at(-1) === "id" && text.includes("@");
      return !isThought && (kind !== "string" || isAddress || textPaths.has(JSON.stringify(path)));
    };
    const rewriteAll = (rewrite: (leaf: Leaf) => string) =>
      parts.flatMap(({ path }) =>
        rewriteLeaves(valueAt(body, path), path, (leaf) =>
          isText(leaf) ? rewrite(leaf) : leaf.text,
        ),
      );

    // A value in the last message must be known before the first is rewritten.
    const texts: Parameters<MaskTable["mask"]>[0] = [];
    rewriteAll((leaf) => {
      texts.push({ text: leaf.text, spans: spansIn(this.masking, leaf) });
      return leaf.text;
    });
    const masked = this.table.mask(texts, this.restores).values();
    return rewriteAll(() => masked.next().value as string);
  }

  /** A value that the model wrote itself has nothing to be restored to, and so gets no number. */
  maskReply(leaf: Leaf): string {
    return withMasks(leaf.text, placesOf(leaf.text, spansIn(this.masking, leaf)), plainMask);
  }

  #textPaths(body: unknown, parts: Part[]): Set<string> {
    try {
      const paths = this.masking.textPaths(parts.map((part) => messageOf(body, part)));
      return new Set(paths.map((path) => JSON.stringify(pathInBody(parts, path))));
    } catch (error) {
      throw error instanceof PromptsieveError ? errorInBody(error, parts) : error;
    }
  }
}

/** The headers of a response, once so many strings of its request have been masked. */
export function withRedacted(
  headers: Record<string, string>,
  count: number,
): Record<string, string> {
  if (count === 0) return headers;
  const action = headers["x-promptsieve-action"];
  return {
    ...headers,
    "x-promptsieve-action": action && action !== "passed" ? action : "redacted",
    "x-promptsieve-redacted": String(count),
  };
}
