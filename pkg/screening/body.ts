// Reads a request's body only if there is one way to read it. Where we and the provider could
// read different text, an attack would pass unseen.

import { JsonScanner } from "../json-scanner.js";
import { type DecodedJson, decodeJson } from "./long-strings.js";
import { type Fields, isFields, nameOf, type Path, valueAt } from "./paths.js";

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

/** Refuses a repeated key, however it is escaped, and a body that is too costly to parse. */
function parse({ outline, longStrings }: DecodedJson): unknown {
  const scanner = new JsonScanner();
  const { path } = scanner;
  /** The keys seen so far in the open object at each depth. */
  const keysByDepth: (Set<unknown> | undefined)[] = [];
  const leftOut: [holder: Path, key: string, text: string][] = [];
  let containers = 0;
  scanner.feed(outline);
  for (let token = scanner.next(); token; token = scanner.next()) {
    if (token === "open") {
      if (path.length > MAX_DEPTH) {
        throw new Unreadable(400, "invalid_json", `the body is nested more than ${MAX_DEPTH} deep`);
      }
      if (++containers > MAX_CONTAINERS) {
        const message = `the body has more than ${MAX_CONTAINERS} objects and lists`;
        throw new Unreadable(413, "body_too_large", message);
      }
      keysByDepth[path.length] = undefined;
    } else if (token === "key") {
      const keys = keysByDepth[path.length] ?? new Set();
      if (keys.has(path.at(-1))) {
        throw new Unreadable(400, "invalid_json", `the body has ${nameOf(path)} twice`);
      }
      keysByDepth[path.length] = keys.add(path.at(-1));
    } else if (token === "string") {
      const text = longStrings.get(scanner.start);
      if (text) leftOut.push([path.slice(0, -1), String(path.at(-1)), text]);
    }
  }
  const body: unknown = JSON.parse(outline);
  for (const [holder, key, text] of leftOut) (valueAt(body, holder) as Fields)[key] = text;
  return body;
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

export function readAnyJson(bytes: ArrayBuffer | Uint8Array): { json: string; body: unknown } {
  let json: string;
  let body: unknown;
  try {
    const decoded = decodeJson(ArrayBuffer.isView(bytes) ? bytes : new Uint8Array(bytes));
    json = decoded.json;
    body = parse(decoded);
  } catch (error) {
    if (error instanceof Unreadable) throw error;
    const cause = error instanceof SyntaxError ? "JSON" : "UTF-8";
    throw new Unreadable(400, "invalid_json", `the body is not valid ${cause}`);
  }
  return { json, body };
}

export function readJson(bytes: ArrayBuffer | Uint8Array): { json: string; body: Fields } {
  const { json, body } = readAnyJson(bytes);
  if (!isFields(body)) throw new Unreadable(400, "invalid_input", "the body must be a JSON object");
  return { json, body };
}
