// What an event of the AI SDK adds to a reply, in a model's stream or in a UI message stream.

import type { Writing } from "../screening/holdback.js";
import type { Fields } from "../screening/paths.js";

export function writingOfSdk(event: Fields): Writing {
  const { type, id, toolCallId, text, input } = event;
  const laneOf = (kind: unknown) => JSON.stringify([kind, id ?? toolCallId]);
  // A UI stream has no event for the end of a tool's input but the one that holds all of it.
  const ends = /^tool-input-(available|error)$/.test(String(type)) ? [laneOf("tool-input")] : [];
  const wholes = [text, input].filter((value) => typeof value === "string");
  if (wholes.length > 0 || ends.length > 0) return { texts: [], wholes, ends };
  const [, kind, stage] = /^(.+)-(delta|end)$/.exec(String(type)) ?? [];
  const key = "inputTextDelta" in event ? "inputTextDelta" : "delta";
  if (stage === "delta") return { texts: [[laneOf(kind), String(event[key]), [key]]] };
  return { texts: [], ends: stage ? [laneOf(kind)] : type === "finish" ? [""] : [] };
}
