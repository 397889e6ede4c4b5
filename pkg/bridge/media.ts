// Keeps the bytes of images and the like out of the module, which would only skip them. The module
// has the last word on what it reads. src/wasm/media.rs is the other side.

import { SLICE } from "../pacer.js";
import { encodeMessages } from "./arguments.js";
import type { Glue } from "./exports.js";

const MARK = "promptsieveLeftThisOut00";
/** Room for the header of a data URL. */
const KEPT_LENGTH = 128;
const MEDIA_TYPE = /^(data:)?((image|audio|video)\/|application\/pdf|(wav|mp3)$)/;
const TYPE_KEYS = ["media_type", "mediaType", "mime_type", "mimeType", "format"];
const NOT_ENCODED = /[^!-~]/;

const namesMedia = (value: unknown) => typeof value === "string" && MEDIA_TYPE.test(value);

/** A long encoded string, whose own header or whose object says that it is media. */
function isMedia(text: string, holder: object): boolean {
  if (text.length <= SLICE) return false;
  const labels = [text, ...TYPE_KEYS.map((key) => Reflect.get(holder, key))];
  return labels.some(namesMedia) && !NOT_ENCODED.test(text);
}

/** The messages as JSON, with a short stand-in for each piece of media if the module reads none. */
export function encodeWithoutMedia(
  messages: unknown,
  maxInputLength: number,
  readsMarked: Glue["readsMarked"],
): { json: string; hasStandIns: boolean } {
  let hasStandIns = false;
  const json = encodeMessages(messages, maxInputLength, (text, holder) => {
    if (!isMedia(text, holder)) return text;
    hasStandIns = true;
    return text.slice(0, KEPT_LENGTH) + MARK;
  });
  if (!hasStandIns || !readsMarked(json, MARK)) return { json, hasStandIns };
  return { json: encodeMessages(messages, maxInputLength), hasStandIns: false };
}
