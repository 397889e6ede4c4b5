// Finds the text in what a client posts to an application's own chat route.

import { type Fields, isFields, type Path } from "../screening/paths.js";
import { findInRequest } from "../screening/providers.js";
import { Reading } from "./reading.js";
import { readParts, roleOf } from "./sdk-parts.js";

/** The usual names for earlier turns and for what a user typed, besides the providers' `prompt` and `input`. */
const PLAIN_FIELDS = [
  ...["history", "chatHistory", "chat_history"],
  ...["message", "text", "content", "query", "question"],
];
const PROVIDER_ROLES = new Set(["system", "developer", "user", "assistant", "tool", "function"]);
/** A provider keeps these from the model, but a handler may not. */
const FREE_SETTINGS = ["user", "metadata"];
const LABELS = new Set(["id", "role", "type"]);

const isMessage = (value: unknown): value is Fields =>
  isFields(value) && typeof value.role === "string";

/** False for the AI SDK's messages and for other roles, which the guard would misread or refuse. */
const isProviders = ({ role, parts, content }: Fields) =>
  PROVIDER_ROLES.has(String(role)) &&
  !parts &&
  !(Array.isArray(content) && content.some((part) => part?.type === "tool-result"));

function readMessage(reading: Reading<Fields>, path: Path, trustSystem: boolean): void {
  const message = reading.at(path) as Fields;
  const role = roleOf(message, trustSystem);
  if (role === message.role && isProviders(message)) {
    reading.parts.push({ path });
    return;
  }
  for (const key of Object.keys(message)) {
    if (LABELS.has(key)) reading.addWords([...path, key]);
    else if (key !== "content" && key !== "parts") reading.add([...path, key], "tool");
  }
  // A handler may read either, so one cannot stand in for the other.
  if (role) for (const key of ["content", "parts"]) readParts(reading, [...path, key], role);
}

/** A field holds a prompt, a message, or a list of either. */
function readField(reading: Reading<Fields>, path: Path, trustSystem: boolean): void {
  const value = reading.at(path);
  for (const own of Array.isArray(value) ? value.map((_, index) => [...path, index]) : [path]) {
    if (isMessage(reading.at(own))) readMessage(reading, own, trustSystem);
    else reading.add(own, "user");
  }
}

function readWhole(reading: Reading<Fields>, trustSystem: boolean): void {
  const { body } = reading;
  // An object under `text` is a setting of OpenAI's Responses API.
  const plain = PLAIN_FIELDS.filter(
    (key) => key in body && !(key === "text" && isFields(body[key])),
  );
  // Under this name only Gemini's messages are turns. Anything else may be a document.
  if (Array.isArray(body.contents) && body.contents.every(isMessage)) plain.unshift("contents");
  const rest = Object.fromEntries(Object.entries(body).filter(([key]) => !plain.includes(key)));
  const { parts, hasUnseen } = findInRequest(rest, trustSystem);
  reading.hasUnseen ||= hasUnseen ?? false;
  for (const key of FREE_SETTINGS) reading.addWords([key]);
  const messagesRead = new Set<unknown>();
  for (const part of parts) {
    const path = part.path.slice(0, 2);
    const message = path[0] === "messages" || path[0] === "input" ? reading.at(path) : undefined;
    if (!isMessage(message) || isProviders(message)) reading.parts.push(part);
    else if (!messagesRead.has(message)) readMessage(reading, path, trustSystem);
    messagesRead.add(message);
  }
  for (const key of plain) readField(reading, [key], trustSystem);
}

/** `fields` are paths with dots. Without them, the whole body is read. */
export function readChat(
  body: Fields,
  fields: readonly string[] | undefined,
  trustSystem: boolean,
): Reading<Fields> {
  const reading = new Reading(body);
  if (!fields) readWhole(reading, trustSystem);
  for (const field of fields ?? []) {
    // Edits find their place by path, in which a list's index is a number.
    const path: Path = [];
    for (const step of field.split(".")) {
      path.push(Array.isArray(reading.at(path)) && /^\d+$/.test(step) ? Number(step) : step);
    }
    readField(reading, path, trustSystem);
  }
  return reading;
}

export function holdsText(reading: Reading<Fields>): boolean {
  // No recursion, because a framework's parser sets no limit on depth.
  const values = reading.parts.map(({ path }) => reading.at(path));
  for (const value of values) {
    if (typeof value === "string" && value !== "") return true;
    if (typeof value !== "object" || value === null) continue;
    for (const [key, child] of Object.entries(value)) if (!LABELS.has(key)) values.push(child);
  }
  return false;
}
