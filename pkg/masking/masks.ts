// A table of masks as the application sees it.

import { invalid } from "../errors.js";
import { INTERNALS, type Maskable } from "../internals.js";
import type { Masks } from "../types.js";
import { Restorer } from "./restorer.js";
import type { MaskTable } from "./table.js";

function checked(text: unknown, name: string): string {
  if (typeof text === "string") return text;
  throw invalid("invalid_input", name, "a string", text);
}

export function masksOver(table: MaskTable, find: (text: string) => Maskable): Masks {
  const masks: Masks = {
    redact(text) {
      const { signals, spans } = find(text);
      return { text: table.mask([{ text, spans }])[0] as string, signals };
    },
    restore: (text) => table.restore(checked(text, "text")),
    restoreStream() {
      const restorer = new Restorer(table);
      const pass = (out: TransformStreamDefaultController<string>, text: string) => {
        if (text) out.enqueue(text);
      };
      return new TransformStream({
        transform: (chunk, out) => pass(out, restorer.push(checked(chunk, "a chunk"))),
        flush: (out) => pass(out, restorer.push("", true)),
      });
    },
  };
  return Object.defineProperty(masks, INTERNALS, { value: table });
}

/** Undefined for anything that `masksOver` did not make. */
export const tableOf = (masks: unknown): MaskTable | undefined =>
  typeof (masks as Masks | undefined)?.restore === "function"
    ? Reflect.get(masks as Masks, INTERNALS)
    : undefined;
