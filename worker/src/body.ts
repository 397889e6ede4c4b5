import { DEFAULT_MAX_INPUT_LENGTH } from "../../pkg/constants.js";
import { readJson } from "../../pkg/screening/body.js";
import { type Fields, isFields } from "../../pkg/screening/paths.js";
import { ApiError } from "./errors.js";
import { getSetup } from "./setup.js";

/** No body of this size holds a text longer than the guard's default `maxInputLength`. */
const MAX_BODY_BYTES = DEFAULT_MAX_INPUT_LENGTH;

/** Outgrown buffers wait for the collector, so there should be few. */
const GROWTH = 4;

/** Counts the bytes as they arrive, because a chunked request declares no length. */
export async function readBytes(
  request: Request,
  defaultLimit: number,
): Promise<Uint8Array<ArrayBuffer>> {
  const limit = getSetup().settings.maxBodyBytes ?? defaultLimit;
  // Where the length is declared, each chunk is copied once and then let go.
  const declared = Number(request.headers.get("content-length"));
  let bytes = new Uint8Array(declared > 0 && declared <= limit ? declared : 0);
  let size = 0;
  for await (const chunk of request.body ?? []) {
    const end = size + chunk.byteLength;
    if (end > limit) throw new ApiError(413, "body_too_large", `the body is over ${limit} bytes`);
    if (end > bytes.length) {
      const larger = new Uint8Array(Math.min(limit, GROWTH * end));
      larger.set(bytes);
      bytes = larger;
    }
    bytes.set(chunk, size);
    size = end;
  }
  return bytes.subarray(0, size);
}

/** The request's body, which must be a JSON object in UTF-8 whatever its content type says. */
export async function readJsonObject(request: Request): Promise<Fields> {
  return readJson(await readBytes(request, MAX_BODY_BYTES)).body;
}

/**
 * A misspelt `channel` would have a document judged as a prompt, so an unknown key is an error.
 * Many clients write null for a field that is not set, so those are left out.
 */
export function knownFields(body: unknown, keys: readonly string[]): Fields {
  if (!isFields(body)) throw new ApiError(400, "invalid_input", "the request must be an object");
  const unknown = Object.keys(body).find((key) => !keys.includes(key));
  if (unknown !== undefined) {
    const message = `unknown key ${JSON.stringify(unknown.slice(0, 64))}; the keys are ${keys.join(", ")}`;
    throw new ApiError(400, "invalid_input", message);
  }
  return Object.fromEntries(Object.entries(body).filter(([, value]) => value != null));
}
