// Where the AI SDK keeps text: in a model's prompt and reply, and in the `parts` of a UI message.

import { type Fields, isFields, type Path, valueAt } from "../screening/paths.js";
import type { Part } from "../screening/screen.js";
import { isTextType, type Reading } from "./reading.js";

export type Role = NonNullable<Part["role"]>;

const METADATA = /^(type|state|id|toolName|mediaType|\w+Id|\w*[pP]rovider(Options|Metadata))$/;
/** What a message's author wrote. The rest of a part, such as a tool's output, is content. */
const AUTHORED = new Set(["text", "input", "rawInput"]);
/** An application's own messages may name the model as other libraries do. */
const REPLIERS: unknown[] = ["assistant", "ai", "model", "bot"];

/** The last two stand in a tool's result, in `ai` 5 and 6. */
const FILES: unknown[] = ["file", "reasoning-file", "media", "file-data"];

/** Gemini's text parts have no type. */
const isText = (part: unknown) => isFields(part) && (part.type ?? "text") === "text";

function readFile(reading: Reading<unknown>, path: Path, mediaType: unknown): void {
  const data = reading.at(path) as Fields | undefined;
  if (data?.type === "text") reading.add([...path, "text"], "tool");
  else reading.addFile(data?.type === "data" ? [...path, "data"] : path, mediaType);
}

const isTextFile = (item: unknown): item is Fields =>
  isFields(item) &&
  FILES.includes(item.type) &&
  (isTextType(item.mediaType) || valueAt(item, ["data", "type"]) === "text");

const holdsTextFile = (output: unknown) =>
  isFields(output) &&
  output.type === "content" &&
  Array.isArray(output.value) &&
  output.value.some(isTextFile);

/** A result with a text file is taken apart, so that the file can be decoded. */
function readContent(reading: Reading<unknown>, path: Path): void {
  const { value, ...others } = reading.at(path) as Fields;
  for (const key of Object.keys(others)) reading.addWords([...path, key]);
  for (const [index, item] of (value as unknown[]).entries()) {
    if (isTextFile(item)) readPart(reading, [...path, "value", index], "tool");
    else reading.add([...path, "value", index], "tool");
  }
}

export function readPart(reading: Reading<unknown>, path: Path, role: Role): void {
  const part = reading.at(path);
  // Gemini's and Converse's parts have no type, and the guard knows them by their keys.
  if (!isFields(part) || part.type === undefined) {
    reading.add(path, role);
    return;
  }
  const isFile = FILES.includes(part.type);
  const isOwn = role === "assistant" || isText(part);
  const keys = Object.keys(part);
  for (const key of keys.filter((own) => !AUTHORED.has(own))) {
    if (isFile && (key === "data" || key === "url")) {
      readFile(reading, [...path, key], part.mediaType);
    } else if (key === "output" && part.type === "tool-result" && holdsTextFile(part.output)) {
      readContent(reading, [...path, key]);
    } else if (METADATA.test(key)) {
      reading.addWords([...path, key]);
    } else {
      reading.add([...path, key], "tool");
    }
  }
  for (const key of AUTHORED) reading.add([...path, key], isOwn ? role : "tool");
}

/** `path` leads to a string or a list of parts. */
export function readParts(reading: Reading<unknown>, path: Path, role: Role): void {
  const parts = reading.at(path);
  if (!Array.isArray(parts)) {
    reading.add(path, role);
    return;
  }
  // The user's words come last, because only then do they continue a session.
  const indexes = [...parts.keys()];
  if (role === "user") indexes.sort((a, b) => Number(isText(parts[a])) - Number(isText(parts[b])));
  for (const index of indexes) readPart(reading, [...path, index], role);
}

/** Whose words a message is read as, or undefined if it is trusted. */
export function roleOf({ role }: Fields, trustSystem: boolean): Role | undefined {
  if (role === "system" || role === "developer") return trustSystem ? undefined : "user";
  if (role === "user" || role === "human") return "user";
  return REPLIERS.includes(role) ? "assistant" : "tool";
}
