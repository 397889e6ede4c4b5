import { ApiError } from "./errors.js";

/** No body of this size holds a text longer than the guard's default `maxInputLength`. */
const MAX_BODY_BYTES = 4_000_000;

/** Counts the bytes as they arrive, because a chunked request declares no length. */
async function readBytes(request: Request): Promise<ArrayBuffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of request.body ?? []) {
    size += chunk.byteLength;
    if (size > MAX_BODY_BYTES) {
      throw new ApiError(413, "body_too_large", `the body is over ${MAX_BODY_BYTES} bytes`);
    }
    chunks.push(chunk);
  }
  return new Blob(chunks).arrayBuffer();
}

/** The request's body, which must be a JSON object in UTF-8 whatever its content type says. */
export async function readJsonObject(request: Request): Promise<Record<string, unknown>> {
  const bytes = await readBytes(request);
  let body: unknown;
  try {
    body = JSON.parse(new TextDecoder("utf-8", { fatal: true, ignoreBOM: false }).decode(bytes));
  } catch (error) {
    const cause = error instanceof SyntaxError ? "JSON" : "UTF-8";
    throw new ApiError(400, "invalid_json", `the body is not valid ${cause}`);
  }
  if (typeof body !== "object" || body === null || Array.isArray(body)) {
    throw new ApiError(400, "invalid_input", 'the body must be an object: { "text": "..." }');
  }
  return body as Record<string, unknown>;
}
