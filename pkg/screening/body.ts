// Reads a request's body only if there is one way to read it. Where we and the provider could
// read different text, an attack would pass unseen.

import { type Fields, isFields, nameOf, type Path } from "./paths.js";

const MAX_DEPTH = 60;
/** Parsed, three bytes of `{},` take twenty times that, so the body's size alone is no bound. */
const MAX_CONTAINERS = 500_000;

/** A body that is refused unread. */
export class Unreadable extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

function endOfString(json: string, start: number): number {
  for (let quote = json.indexOf('"', start + 1); ; quote = json.indexOf('"', quote + 1)) {
    if (quote < 0) throw new SyntaxError();
    let before = quote - 1;
    while (json[before] === "\\") before--;
    if ((quote - before) % 2 === 1) return quote + 1;
  }
}

/** Visits each string value. Refuses a repeated key, however it is escaped. */
function walk(json: string, visit?: (path: Path, start: number, end: number) => void): void {
  const path: Path = [];
  const keys: (Set<string> | undefined)[] = [];
  let wantsKey = false;
  let containers = 0;
  for (let at = 0; at < json.length; at++) {
    const char = json[at];
    if (char === "{" || char === "[") {
      wantsKey = char === "{";
      keys.push(wantsKey ? new Set() : undefined);
      if (path.push(0) > MAX_DEPTH) {
        throw new Unreadable(400, "invalid_json", `the body is nested more than ${MAX_DEPTH} deep`);
      }
      if (++containers > MAX_CONTAINERS) {
        const message = `the body has more than ${MAX_CONTAINERS} objects and lists`;
        throw new Unreadable(413, "body_too_large", message);
      }
    } else if (char === "}" || char === "]") {
      keys.pop();
      path.pop();
    } else if (char === ",") {
      if (keys.length === 0) throw new SyntaxError();
      wantsKey = keys.at(-1) !== undefined;
      if (!wantsKey) path.push((path.pop() as number) + 1);
    } else if (char === '"') {
      const end = endOfString(json, at);
      if (wantsKey) {
        const key: string = JSON.parse(json.slice(at, end));
        path[path.length - 1] = key;
        if (keys.at(-1)?.has(key)) {
          throw new Unreadable(400, "invalid_json", `the body has ${nameOf(path)} twice`);
        }
        keys.at(-1)?.add(key);
        wantsKey = false;
      } else {
        visit?.(path, at, end);
      }
      at = end - 1;
    }
  }
}

export function checkEncoding(headers: Headers): void {
  const refuse = (message: string) => new Unreadable(415, "unsupported_media_type", message);
  if (!/^(identity)?$/i.test(headers.get("content-encoding") ?? "")) {
    throw refuse("a compressed body cannot be scanned; send it without content-encoding");
  }
  const type = headers.get("content-type") ?? "application/json";
  if (!/^(application\/json|text\/plain)(\s*;\s*charset=("?)utf-?8\3)?\s*;?$/i.test(type)) {
    throw refuse("the content-type must be application/json, in UTF-8");
  }
}

export function readJson(bytes: ArrayBuffer | Uint8Array): { json: string; body: Fields } {
  let json: string;
  let body: unknown;
  try {
    json = new TextDecoder("utf-8", { fatal: true, ignoreBOM: false }).decode(bytes);
    walk(json);
    body = JSON.parse(json);
  } catch (error) {
    if (error instanceof Unreadable) throw error;
    const cause = error instanceof SyntaxError ? "JSON" : "UTF-8";
    throw new Unreadable(400, "invalid_json", `the body is not valid ${cause}`);
  }
  if (!isFields(body)) throw new Unreadable(400, "invalid_input", "the body must be a JSON object");
  return { json, body };
}

/** Replaces strings in place, so that large integers and the rest of the body stay as they were. */
export function withEdits(json: string, edits: [Path, string][]): string {
  const texts = new Map(edits.map(([path, text]) => [JSON.stringify(path), text]));
  let edited = "";
  let copied = 0;
  walk(json, (path, start, end) => {
    const text = texts.get(JSON.stringify(path));
    if (text === undefined) return;
    edited += json.slice(copied, start) + JSON.stringify(text);
    copied = end;
  });
  return edited + json.slice(copied);
}
