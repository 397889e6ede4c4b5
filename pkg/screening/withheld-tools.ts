// Takes tools out of a request, along with the settings that providers refuse without them.

import type { Edit } from "./edits.js";
import { type Fields, isFields, type Path, valueAt } from "./paths.js";
import { framesOn, isToolPath, toolNameOf, turnAt } from "./places.js";

/** The settings that say which tool to call. */
const CHOICES = ["tool_choice", "toolChoice", "function_call", "toolConfig", "tool_config"];
const NAME_KEYS: unknown[] = ["name", "toolName"];
const MAX_CHOICE_DEPTH = 4;

/**
 * The entries of a choice that name these tools, or `"all"` if it leaves nothing else to call.
 * Bedrock's `toolConfig` holds the definitions themselves, which are no choice.
 */
function mentions(value: unknown, path: Path, names: Set<unknown>, depth = 0): Path[] | "all" {
  const key = path.at(-1);
  if (typeof value === "string") {
    return (typeof key === "number" || NAME_KEYS.includes(key)) && names.has(value) ? "all" : [];
  }
  if (typeof value !== "object" || value === null || depth > MAX_CHOICE_DEPTH) return [];
  if (key === "tools" && path.at(-2) === "toolConfig") return [];
  const members = Array.isArray(value) ? [...value.entries()] : Object.entries(value);
  const found = members.map(([step, one]) => mentions(one, [...path, step], names, depth + 1));
  const count = found.filter((one) => one === "all").length;
  if (count > 0 && (count === found.length || !Array.isArray(value))) return "all";
  return found.flatMap((one, index) => (one === "all" ? [[...path, index]] : one));
}

/** A cache marker among Bedrock's tools is none itself. */
const isTool = (entry: unknown) => !(isFields(entry) && "cachePoint" in entry);

/** What goes with a list that has lost its last tool. */
function emptied(body: unknown, list: Path): Path[] {
  const holder = list.slice(0, -1);
  if (holder.at(-1) === "toolConfig") return [holder];
  if (!isToolPath(holder)) {
    return [list, ...[...CHOICES, "parallel_tool_calls"].map((key) => [...holder, key])];
  }
  // Gemini's entry may switch on a tool of its own beside the declarations.
  const settings = Object.values(valueAt(body, holder) as Fields).filter(isFields);
  return settings.length > 0 ? [list] : [holder];
}

function withEmptiedLists(body: unknown, tools: Path[]): Path[] {
  const gone = new Map(tools.map((path) => [JSON.stringify(path), path]));
  const left = new Map<unknown, number>();
  // A map's iterator also visits what is added on the way, such as a group without members.
  for (const path of gone.values()) {
    // A listing in the history may be empty, but not absent.
    if (!isToolPath(path) || turnAt(body, path)) continue;
    const list = valueAt(body, path.slice(0, -1)) as unknown[];
    left.set(list, (left.get(list) ?? list.filter(isTool).length) - 1);
    if (left.get(list) !== 0) continue;
    for (const more of emptied(body, path.slice(0, -1))) gone.set(JSON.stringify(more), more);
  }
  return [...gone.values()];
}

/** Undefined if the request forces a call of one of them: any other call was not asked for. */
export function withoutTools(body: unknown, tools: Path[]): Edit[] | undefined {
  const names = new Set(tools.map((path) => toolNameOf(valueAt(body, path) as Fields)));
  const holders = tools.flatMap((path) => framesOn(body, path.slice(0, -1)));
  const found = [...new Map(holders.map(({ fields, path }) => [fields, path]))].flatMap(
    ([fields, path]) => CHOICES.map((key) => mentions(fields[key], [...path, key], names)),
  );
  if (found.includes("all")) return undefined;
  const paths = [...withEmptiedLists(body, tools), ...(found as Path[][]).flat()];
  return paths.map((path) => [path, undefined]);
}
