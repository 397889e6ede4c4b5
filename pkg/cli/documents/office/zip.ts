// Opens a ZIP archive. Sizes are checked before anything is unpacked, and yauzl holds it to them.

import { buffer } from "node:stream/consumers";
import yauzl from "yauzl";
import type { Part } from "../contents.js";
import { LIMITS, LimitError, overLimit } from "../limits.js";

export interface Member {
  name: string;
  read(): Promise<Buffer>;
  /** Its first few kilobytes, whatever its size. */
  peek(): Promise<Buffer>;
}

function broken(error: Error): never {
  throw error instanceof LimitError
    ? error
    : new Error(`is a broken ZIP archive: ${error.message}`);
}

async function listMembers(bytes: Buffer, part: Part): Promise<Member[]> {
  // Names are only shown, so one that would be unsafe to extract need not be refused.
  const zip = await yauzl.fromBufferPromise(bytes, { decodeStrings: false });
  if (zip.entryCount > LIMITS.parts) throw overLimit("is", LIMITS.parts, "parts");
  const members: Member[] = [];
  for await (const entry of zip.eachEntry()) {
    const name = entry.fileNameRaw.toString().replaceAll("\\", "/");
    const { uncompressedSize: size, compressedSize } = entry;
    if (size === 0 && name.endsWith("/")) continue;
    async function read() {
      if (entry.isEncrypted()) throw new Error("is encrypted");
      part.unpack(size);
      if (size > LIMITS.ratioFromBytes && size > compressedSize * LIMITS.ratio) {
        throw overLimit(`${name} unpacks to`, LIMITS.ratio, "times its size");
      }
      return zip.openReadStreamPromise(entry).then(buffer).catch(broken);
    }
    async function peek() {
      if (entry.isEncrypted()) return Buffer.alloc(0);
      for await (const chunk of await zip.openReadStreamPromise(entry)) return chunk as Buffer;
      return Buffer.alloc(0);
    }
    members.push({ name, read, peek: () => peek().catch(broken) });
  }
  return members;
}

export const openZip = (bytes: Buffer, part: Part) => listMembers(bytes, part).catch(broken);
