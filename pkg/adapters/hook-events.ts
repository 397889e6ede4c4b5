// The events that Claude Code and Codex give to a hook, and the answers that each understands.

import { invalid, PromptsieveError } from "../errors.js";
import { type Fields, isFields, type Path, valueAt } from "../screening/paths.js";
import { Reading } from "./reading.js";

export const AGENTS = ["claude", "codex"] as const;
export type Agent = (typeof AGENTS)[number];

export type HookEvent = Fields & { hook_event_name: string };

/** An event's text. Under `output`, keys such as `role` or `tools` say nothing about the event. */
export interface Subject {
  held: { output: unknown };
}

const OUTPUT = ["held", "output"];
/** It may be one of the values that a tool's schema lists, as in `type: "text"`. */
const LABEL = /^[\w./+-]{0,32}$/;
const MAX_SHAPE_DEPTH = 4;

export function parseEvent(json: string): HookEvent {
  let event: unknown;
  try {
    event = JSON.parse(json);
  } catch {
    // The parser's message would quote the text.
    throw new PromptsieveError("invalid_input", "the event is not valid JSON");
  }
  if (!isFields(event)) throw invalid("invalid_input", "the event", "a JSON object", event);
  if (typeof event.hook_event_name !== "string") {
    throw invalid("invalid_input", "hook_event_name", "a string", event.hook_event_name);
  }
  return event as HookEvent;
}

/** Only Codex numbers its turns in these events. */
export const agentOf = (event: HookEvent): Agent =>
  "turn_id" in event && !("prompt_id" in event) ? "codex" : "claude";

/** A server chooses its tools' names, and this one goes to the user's terminal and to the model. */
export function toolOf({ tool_name: name }: HookEvent): string {
  return typeof name === "string" && /^[\w.:/-]{1,128}$/.test(name) ? name : "a tool";
}

/** Where Claude Code's Read and Bash keep an image or a PDF. */
function mediaIn(response: unknown): Path | undefined {
  const holds = (path: Path, pattern: RegExp) => {
    const data = valueAt(response, path);
    return typeof data === "string" && pattern.test(data) ? path : undefined;
  };
  if (valueAt(response, ["isImage"]) === true) return holds(["stdout"], /^data:image\/\S+$/);
  const isMedia = ["image", "pdf"].includes(valueAt(response, ["type"]) as string);
  return isMedia ? holds(["file", "base64"], /^\S+$/) : undefined;
}

export function readValue(output: unknown, role: "user" | "assistant" | "tool"): Reading<Subject> {
  const reading = new Reading<Subject>({ held: { output } });
  reading.add(OUTPUT, role);
  return reading;
}

/** The base64 of an image would look like an encoded attack, so only the words beside it are read. */
export function readResponse(output: unknown): Reading<Subject> {
  if (!mediaIn(output)) return readValue(output, "tool");
  const reading = new Reading<Subject>({ held: { output } });
  reading.hasUnseen = true;
  reading.addWords(OUTPUT);
  return reading;
}

/**
 * The result with the notice for its text. Claude Code ignores a replacement that has lost the
 * shape of a built-in tool's result, and shows the model the original.
 */
export function withheld(event: HookEvent, notice: string): unknown {
  if (String(event.tool_name).startsWith("mcp__")) return notice;
  const media = mediaIn(event.tool_response)?.join();
  const isKept = (text: string, path: Path) => LABEL.test(text) || path.join() === media;
  const emptied = (value: unknown, path: Path): unknown => {
    if (typeof value === "string") return path.length > 0 && isKept(value, path) ? value : notice;
    if (Array.isArray(value)) return [];
    if (!isFields(value)) return value;
    const members = path.length < MAX_SHAPE_DEPTH ? Object.entries(value) : [];
    const kept = members.filter(([key]) => LABEL.test(key));
    return Object.fromEntries(kept.map(([key, member]) => [key, emptied(member, [...path, key])]));
  };
  return emptied(event.tool_response, []);
}

/** Puts `output` in the place of a tool's result. */
export function replacing(agent: Agent, output: unknown): Fields {
  if (agent === "claude") {
    return { hookSpecificOutput: { hookEventName: "PostToolUse", updatedToolOutput: output } };
  }
  // Codex takes no changed result, but gives the model a block's reason in its place.
  return {
    decision: "block",
    reason: typeof output === "string" ? output : JSON.stringify(output),
  };
}

/** Holds a call back. Codex would run it if it were told to ask. */
export function holding(agent: Agent, reason: string): Fields {
  return {
    hookSpecificOutput: {
      hookEventName: "PreToolUse",
      permissionDecision: agent === "claude" ? "ask" : "deny",
      permissionDecisionReason: reason,
    },
  };
}
