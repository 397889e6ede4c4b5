// Gives a file, or a part of one, to the reader for its kind. A reader is loaded on first use.

import { binaryKindOf, decodeWhole } from "../input/encodings.js";
import type { Part } from "./contents.js";
import { type Kind, kindOf, mediaOf } from "./kinds.js";

/** Text has no bytes below this, unless its characters are wider than a byte. */
const TAB = 9;

const READERS = {
  mail: async () => (await import("./mail/message.js")).readMail,
  pdf: async () => (await import("./pdf/read.js")).readPdf,
  zip: async () => (await import("./office/package.js")).readPackage,
};

export async function readAs(kind: Kind, bytes: Buffer, part: Part): Promise<void> {
  await (await READERS[kind]())(bytes, part);
}

interface Labels {
  name?: string | undefined;
  /** Its media type. */
  type?: string | undefined;
  /** Reads it if it is text, where more is known of its encoding than its bytes show. */
  readText?: () => void;
}

/** Bytes decide and labels only hint, so that text which is labelled a picture is still read. */
export async function readInner(bytes: Buffer, part: Part, labels: Labels): Promise<void> {
  const { name = "", type = "", readText = () => part.text(decodeWhole(bytes)) } = labels;
  const isMessage = /^message\/(rfc822|global|news)$/.test(type);
  const kind = kindOf(bytes, type === "application/pdf" ? "a.pdf" : name);
  if (kind || isMessage) return readAs(kind ?? "mail", bytes, part);
  const isText = type.startsWith("text/") || !bytes.some((byte) => byte < TAB);
  const media = isText ? undefined : mediaOf(bytes, type);
  if (media) return part.leaveUnread(media);
  const binary = binaryKindOf(bytes);
  if (binary && binary !== "UTF-32") throw new Error(`cannot be read, as it is ${binary}`);
  readText();
}
