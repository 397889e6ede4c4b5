// Hides the tools and the results that the application trusts from the scan.

import { type Edit, withValues } from "./edits.js";
import { type Fields, isFields, type Path } from "./paths.js";
import { type Frame, framesOn, TOOL_LISTS, toolNameOf, turnAt } from "./places.js";

export interface Trust {
  /** The tools whose descriptions and schemas are not scanned: these names, or with `true` all. */
  trustTools?: boolean | readonly string[] | undefined;
  /** The names of the tools whose results are not scanned. */
  trustResults?: readonly string[] | undefined;
}

const isNames = (value: unknown) =>
  Array.isArray(value) && value.every((name) => typeof name === "string" && name !== "");

export const TRUST_OPTIONS = {
  trustTools: {
    is: "a boolean or a list of tools' names",
    fits: (value: unknown) => typeof value === "boolean" || isNames(value),
  },
  trustResults: { is: "a list of tools' names", fits: isNames },
};

export const isAmong = (names: Trust["trustTools"], name: unknown): boolean =>
  names === true || (Array.isArray(names) && names.includes(name));

/** Gemini and Bedrock name a block's kind by the key that holds it. */
const CALL_KEYS = ["toolUse", "functionCall", "function_call"];
const RESULT_KEYS = ["toolResult", "functionResponse", "function_response"];
const CALL_TYPE = /^(function|custom)$|(tool_use|_call)$/;
/** The AI SDK's UI messages have `tool-NAME`. A hosted MCP call holds its own result. */
const RESULT_TYPE = /(_call_output|tool_result|function_result)$|^(tool-.+|dynamic-tool|mcp_call)$/;
/** The keys of a result under which the tool's own words stand. */
const RESULT_TEXT = ["content", "output", "result", "response", "parts", "error", "errorText"];
const MAX_GROUP_DEPTH = 3;

function framesUnder({ path, fields }: Frame, keys: string[]): Frame[] {
  return keys.flatMap((key) => {
    const value = fields[key];
    if (!Array.isArray(value))
      return isFields(value) ? { path: [...path, key], fields: value } : [];
    return value.flatMap((one, i) =>
      isFields(one) ? { path: [...path, key, i], fields: one } : [],
    );
  });
}

/** A turn and its blocks. What lies deeper may be a tool's own words, which could claim any name. */
function blocksOf(turn: Frame): Frame[] {
  if (isResult(turn.fields)) return [turn];
  return [turn, ...framesUnder(turn, ["content", "parts", "tool_calls"])];
}

/** The AI SDK's `tool` message names no call, and is a list of results. */
function isResult({ role, type, name, tool_call_id }: Fields): boolean {
  if (role) return (role === "tool" || role === "function") && Boolean(tool_call_id ?? name);
  return RESULT_TYPE.test(String(type));
}

const idOf = (fields: Fields) =>
  fields.tool_call_id ?? fields.call_id ?? fields.tool_use_id ?? fields.toolUseId ?? fields.id;

/** A provider's own tool goes by its type, such as `shell` for a `shell_call`. */
function nameIn(fields: Fields): unknown {
  const byType = /^tool-(.+)$|^(.+)_call$/.exec(String(fields.type));
  return fields.toolName ?? toolNameOf(fields) ?? byType?.[1] ?? byType?.[2];
}

function trustedResults(blocks: Frame[], names: Trust["trustResults"]): Edit[] {
  /** The tool of each call that awaits its result. It is unknown when two tools share the id. */
  const awaited = new Map<unknown, unknown>();
  return blocks.flatMap((block) => {
    const isOwnResult = isResult(block.fields);
    const isCall = !isOwnResult && CALL_TYPE.test(String(block.fields.type));
    for (const { fields } of isCall ? [block] : framesUnder(block, CALL_KEYS)) {
      const [id, name] = [idOf(fields), nameIn(fields)];
      const isShared = awaited.has(id) && awaited.get(id) !== name;
      if (id !== undefined) awaited.set(id, isShared ? undefined : name);
    }
    return (isOwnResult ? [block] : framesUnder(block, RESULT_KEYS)).flatMap(({ path, fields }) => {
      const id = idOf(fields);
      const name = awaited.has(id) ? awaited.get(id) : nameIn(fields);
      awaited.delete(id);
      if (!isAmong(names, name)) return [];
      return RESULT_TEXT.filter((key) => key in fields).map((key): Edit => [[...path, key], ""]);
    });
  });
}

function trustedTools(holder: Frame, names: Trust["trustTools"], depth = 0): Edit[] {
  if (depth > MAX_GROUP_DEPTH) return [];
  return framesUnder(holder, TOOL_LISTS).flatMap((tool): Edit[] =>
    isAmong(names, toolNameOf(tool.fields))
      ? [[tool.path, {}]]
      : trustedTools(tool, names, depth + 1),
  );
}

const distinct = (frames: Frame[]) => [
  ...new Map(frames.map((frame) => [JSON.stringify(frame.path), frame])).values(),
];

/** A copy to scan, in which what is trusted is empty. `paths` lead to the body's parts. */
export function withoutTrusted<Body>(body: Body, paths: Path[], trust: Trust): Body {
  if (!trust.trustTools && !trust.trustResults?.length) return body;
  const blocks = distinct(paths.flatMap((path) => turnAt(body, path) ?? [])).flatMap(blocksOf);
  const around = distinct(paths.flatMap((path) => framesOn(body, path.slice(0, -1))));
  const holders = [
    ...around,
    ...around.flatMap((one) => framesUnder(one, ["toolConfig"])),
    ...blocks,
  ];
  return withValues(body, [
    ...holders.flatMap((holder) => trustedTools(holder, trust.trustTools)),
    ...trustedResults(blocks, trust.trustResults),
  ]);
}
