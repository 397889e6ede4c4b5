// Gathers the parts of a body for `screen`, for formats that mix text with files and ciphertext.

import { type Edit, withValues } from "../screening/edits.js";
import { type Path, valueAt } from "../screening/paths.js";
import type { Redaction } from "../screening/redaction/redaction.js";
import { encodedBytes } from "../screening/replies.js";
import {
  type Part,
  type Screened,
  type Screener,
  type ScreenOptions,
  screen,
} from "../screening/screen.js";
import type { Context } from "../types.js";

const TEXT_TYPE = /^(text\b|application\/([\w.-]+\+)?(json|xml|yaml)\b)/i;
const DATA_URL = /^data:[^,]*;base64,/i;
/** Each decoded file copies the containers around it. */
const MAX_FILES = 256;
/** Below this, a value is handed over whole, and the guard's own limit on depth applies. */
const MAX_DEPTH = 8;

export const isTextType = (type: unknown) => typeof type === "string" && TEXT_TYPE.test(type);

function bytesOf(data: unknown): Uint8Array | undefined {
  if (ArrayBuffer.isView(data)) return data as Uint8Array;
  if (typeof data !== "string") return undefined;
  try {
    return Uint8Array.from(atob(data.replace(DATA_URL, "")), (char) => char.charCodeAt(0));
  } catch {
    return undefined;
  }
}

export class Reading<Body> {
  readonly parts: Part[] = [];
  hasUnseen = false;
  /** The body, with text in place of each text file's data. */
  #decoded: Body;
  /** By path, what stood before each decoded file's base64. */
  readonly #prefixes = new Map<string, string>();

  constructor(readonly body: Body) {
    this.#decoded = body;
  }

  at(path: Path): unknown {
    return valueAt(this.body, path);
  }

  add(path: Path, role: NonNullable<Part["role"]>): void {
    if (this.at(path) !== undefined) this.parts.push({ path, role });
  }

  /** For metadata: ids and signatures would look like encoded attacks, but words may be one. */
  addWords(path: Path, depth = 0): void {
    const value = this.at(path);
    if (typeof value === "string" ? /[^!-~]/.test(value) : depth > MAX_DEPTH) {
      this.add(path, "tool");
    } else if (typeof value === "object" && value !== null) {
      const steps = Array.isArray(value) ? value.keys() : Object.keys(value);
      for (const step of steps) this.addWords([...path, step], depth + 1);
    }
  }

  /** `path` leads to bytes, base64 or a URL. A text file is read as a document. */
  addFile(path: Path, mediaType: unknown): void {
    const data = this.at(path);
    const prefix = (typeof data === "string" && DATA_URL.exec(data)?.[0]) || "";
    const isText = [mediaType, prefix.slice("data:".length)].some(isTextType);
    const bytes = isText && this.#prefixes.size < MAX_FILES ? bytesOf(data) : undefined;
    if (!bytes) {
      this.hasUnseen = true;
      if (!ArrayBuffer.isView(data)) this.addWords(path);
      return;
    }
    const text = new TextDecoder().decode(bytes);
    // It is in another encoding, which the model may yet be able to read.
    this.hasUnseen ||= text.includes("\ufffd") || text.includes("\0");
    this.#decoded = withValues(this.#decoded, [[path, text]]);
    this.#prefixes.set(JSON.stringify(path), prefix);
    this.add(path, "tool");
  }

  async screen(guard: Screener, options: ScreenOptions, context: Context): Promise<Screened<Body>> {
    const screened = await screen(guard, this.#decoded, this, options, context);
    const edits = this.#encoded(screened.edits);
    return { ...screened, body: withValues(this.body, edits), edits };
  }

  /** The edits of the body that mask its parts. */
  mask(redaction: Redaction): Edit[] {
    return this.#encoded(redaction.mask(this.#decoded, this.parts));
  }

  /** A text file goes back in base64. */
  #encoded(edits: Edit[]): Edit[] {
    return edits.map(([path, value]) => {
      const prefix = this.#prefixes.get(JSON.stringify(path));
      return [path, prefix === undefined ? value : prefix + encodedBytes(String(value))];
    });
  }
}
