// Goes through the strings of a value, and gives the edits that rewrite them.

import type { Edit } from "../edits.js";
import { isFields, type Path } from "../paths.js";

/** A string, a long number or a key. */
export interface Leaf {
  text: string;
  /** For a key, that of its object. */
  path: Path;
  kind: "string" | "number" | "key";
  /** It is in the model's reasoning. */
  isThought: boolean;
}

const MAX_DEPTH = 128;
/** No phone number is shorter. */
const LEAST_NUMBER = 1_000_000;
/** A format's own keys, which no pattern may change. */
const NAME = /^[A-Za-z_$][\w$]*$/;
const THOUGHT_TYPE = /^(response\.)?(thinking|reasoning)/;

/** Where the formats keep their blocks. A tool's own data may have a `type` too. */
const BLOCK_LISTS: unknown[] = ["content", "parts", "input", "output", "reasoning_details"];
const BLOCK_KEYS: unknown[] = ["delta", "content_block", "item", "part"];

/** Providers sign reasoning, and refuse a history in which it has changed. An empty path is an event's. */
export function isThought(value: unknown, path: Path): boolean {
  if (!isFields(value) || typeof value.type !== "string" || !THOUGHT_TYPE.test(value.type))
    return false;
  const last = path.at(-1);
  if (typeof last === "number") return BLOCK_LISTS.includes(path.at(-2));
  return last === undefined || BLOCK_KEYS.includes(last);
}

/** `root` is the path of `value` in its body. */
export function rewriteLeaves(value: unknown, root: Path, rewrite: (leaf: Leaf) => string): Edit[] {
  const edits: Edit[] = [];

  function edited(path: Path, changed: unknown): unknown {
    edits.push([path, changed]);
    return changed;
  }

  function visit(own: unknown, path: Path, inThought: boolean): unknown {
    if (typeof own === "string" || (Number.isInteger(own) && Number(own) >= LEAST_NUMBER)) {
      const [text, kind] = [String(own), typeof own as Leaf["kind"]];
      const changed = text && rewrite({ text, path, kind, isThought: inThought });
      return changed === text ? own : edited(path, changed);
    }
    if (typeof own !== "object" || !own || ArrayBuffer.isView(own) || path.length > MAX_DEPTH)
      return own;
    if (Array.isArray(own)) {
      const items = own.map((item, index) => visit(item, [...path, index], inThought));
      return items.some((item, index) => item !== own[index]) ? items : own;
    }
    const isWithin = inThought || isThought(own, path);
    let [isRenamed, isChanged] = [false, false];
    const members = Object.entries(own).map(([key, member]) => {
      const name = NAME.test(key)
        ? key
        : rewrite({ text: key, path, kind: "key", isThought: isWithin });
      const changed = visit(member, [...path, key], isWithin || key === "reasoningContent");
      isRenamed ||= name !== key;
      isChanged ||= changed !== member;
      return [name, changed];
    });
    if (isRenamed) return edited(path, Object.fromEntries(members));
    return isChanged ? Object.fromEntries(members) : own;
  }

  visit(value, root, false);
  return edits;
}
