// Where an MCP server's answers keep their text.

import { type Fields, isFields, type Path } from "../screening/paths.js";
import { Reading } from "./reading.js";

/** Their values are ids, tokens and data URLs. */
const METADATA = new Set(["_meta", "icons", "task", "requestState", "type", "mimeType"]);
const BLOCK_LISTS = new Set(["content", "contents"]);

/** Reads a listed entry, a content block or a resource. */
export function readItem(reading: Reading<unknown>, path: Path): void {
  const item = reading.at(path);
  if (!isFields(item)) {
    reading.add(path, "tool");
    return;
  }
  const isMedia = item.type === "image" || item.type === "audio";
  for (const [key, value] of Object.entries(item)) {
    const own = [...path, key];
    if (key === "blob" || (key === "data" && isMedia)) reading.addFile(own, item.mimeType);
    else if (METADATA.has(key)) reading.addWords(own);
    else if (key === "resource" && path.length < 4) readItem(reading, own);
    else if (BLOCK_LISTS.has(key) && path.length === 0 && Array.isArray(value)) {
      for (const index of value.keys()) readItem(reading, [...own, index]);
    } else reading.add(own, "tool");
  }
}

/** A prompt is meant to give orders, so its text is judged as a user's, whichever role it claims. */
function readMessages(reading: Reading<Fields>, messages: unknown[]): void {
  for (const index of messages.keys()) {
    const content = ["messages", index, "content"];
    const blocks = reading.at(content);
    const paths = Array.isArray(blocks) ? blocks.map((_, i) => [...content, i]) : [content];
    for (const path of paths) {
      if (reading.at([...path, "type"]) === "text") reading.add(path, "user");
      else readItem(reading, path);
    }
  }
}

export function readResult(method: string, result: Fields): Reading<Fields> {
  const reading = new Reading(result);
  if (method === "prompts/get" && Array.isArray(result.messages)) {
    for (const key of Object.keys(result)) if (key !== "messages") reading.addWords([key]);
    readMessages(reading, result.messages);
  } else if (["tools/call", "tasks/result", "resources/read"].includes(method)) {
    readItem(reading, []);
  } else {
    reading.addWords([]);
  }
  return reading;
}

export const asksForInput = (method: unknown) =>
  method === "sampling/createMessage" || method === "elicitation/create";

/**
 * Reads what a server asks of the client's model or of its user. The words of both are meant to
 * ask for something, so they are judged as a prompt.
 */
export function readInputRequest(params: unknown): Reading<Fields> {
  const reading = new Reading(isFields(params) ? params : {});
  for (const [key, value] of Object.entries(reading.body)) {
    if (key === "systemPrompt" || key === "message") reading.add([key], "user");
    else if (key === "messages" && Array.isArray(value)) readMessages(reading, value);
    else reading.addWords([key]);
  }
  return reading;
}
