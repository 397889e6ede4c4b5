// What a path in a body leads into: a turn, a tool's definition or a signed block. Providers agree
// on enough for one reading to serve them all.

import type { Channel } from "../types.js";
import { type Fields, isFields, type Path, valueAt } from "./paths.js";

/** Under these a tool or a model chooses the keys, which so say nothing about the request. */
const FREE_JSON = new Set<unknown>([
  ...["input", "rawInput", "args", "arguments"],
  ...["output", "response", "result", "json", "structuredContent"],
]);
export const TOOL_LISTS = ["tools", "functions", "functionDeclarations", "function_declarations"];
const MODEL_ROLES: unknown[] = ["assistant", "model", "ai", "bot"];
const SYSTEM_ROLES: unknown[] = ["system", "developer"];
const SIGNATURE = /^(thought_?)?signature$/i;
const CIPHERTEXT = /encrypted/i;
/** The AI SDK and compatible servers keep a signature here, under the provider's name. */
const PROVIDER_EXTRAS = ["providerOptions", "providerMetadata", "extra_content"];

export interface Frame {
  path: Path;
  fields: Fields;
}

/** The objects of the request's own structure on the way to `path`, the body first. */
export function framesOn(body: unknown, path: Path): Frame[] {
  const frames: Frame[] = [];
  let value = body;
  for (let depth = 0; depth <= path.length; depth++) {
    if (isFields(value)) frames.push({ path: path.slice(0, depth), fields: value });
    if (depth > 0 && FREE_JSON.has(path[depth])) break;
    value = valueAt(value, path.slice(depth, depth + 1));
  }
  return frames;
}

const isListed = (path: Path) => typeof path.at(-1) === "number";

/** The message or item that holds `path`. The items of OpenAI's Responses API need have no role. */
export function turnAt(body: unknown, path: Path): Frame | undefined {
  const isItem = (at: Path) => at.length === 2 && (at[0] === "input" || at[0] === "items");
  return framesOn(body, path).find(
    ({ path: at, fields }) => isListed(at) && ("role" in fields || "parts" in fields || isItem(at)),
  );
}

/** `others` are users and tools. */
export function speakerOf(turn: unknown): "model" | "system" | "others" {
  if (!isFields(turn)) return "others";
  if (SYSTEM_ROLES.includes(turn.role)) return "system";
  if (turn.role || !turn.type) return MODEL_ROLES.includes(turn.role) ? "model" : "others";
  return /(output|response|result|text)$/.test(String(turn.type)) ? "others" : "model";
}

export const isToolPath = (path: Path) =>
  isListed(path) && TOOL_LISTS.includes(path.at(-2) as string);

/** The definition that holds `path`. In a group of tools it is the member, and not the group. */
export function toolAt(body: unknown, path: Path): Frame | undefined {
  let tool: Frame | undefined;
  for (const frame of framesOn(body, path)) {
    if (isToolPath(frame.path) && (!tool || frame.path.length === tool.path.length + 2)) {
      tool = frame;
    }
  }
  return tool;
}

/** The name in a tool's definition or in a call of it. */
export function toolNameOf(tool: Fields): string | undefined {
  const holders = [tool.function, tool.custom, tool.toolSpec, tool];
  const names = holders.map((holder) => valueAt(holder, ["name"]));
  return names.find((name) => typeof name === "string");
}

/** Whether a signature covers the string at `path`, so that the provider would refuse a change. */
export function isSigned(body: unknown, path: Path, channel: Channel | undefined): boolean {
  // Neither a search result's ciphertext nor the signature that the AI SDK copies from a call to
  // its result covers the text beside it.
  const isModels = channel === "output";
  const seals = ([key, value]: [string, unknown]) =>
    Boolean(value) && (SIGNATURE.test(key) || (isModels && CIPHERTEXT.test(key)));
  const extrasOf = (fields: Fields) =>
    PROVIDER_EXTRAS.flatMap((key) => Object.values(fields[key] ?? {})).filter(isFields);
  return framesOn(body, path)
    .filter((frame) => frame.path.length > 0)
    .flatMap(({ fields }) => [fields, ...(isModels ? extrasOf(fields) : [])])
    .some((fields) => Object.entries(fields).some(seals));
}
