// AWS's binary event stream, in which Bedrock sends a reply. A frame is its length, its headers'
// length, a checksum, the headers, the payload and another checksum.

import { PromptsieveError } from "../errors.js";

const PRELUDE_BYTES = 12;
const CHECKSUM_BYTES = 4;
const MAX_FRAME_BYTES = 16 << 20;
const STRING_HEADER = 7;

export interface AwsEvent {
  source: Uint8Array;
  data: string;
}

export function joined(pieces: Uint8Array[]): Uint8Array<ArrayBuffer> {
  const whole = new Uint8Array(pieces.reduce((sum, piece) => sum + piece.length, 0));
  let offset = 0;
  for (const piece of pieces) {
    whole.set(piece, offset);
    offset += piece.length;
  }
  return whole;
}

const viewOf = (bytes: Uint8Array) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
const malformed = () => new PromptsieveError("invalid_input", "a frame of the reply is malformed");

export class FrameSplitter {
  #pieces: Uint8Array[] = [];
  #held = 0;
  /** Pieces are joined only once there are this many bytes, so a long frame is copied once. */
  #needed = PRELUDE_BYTES;

  push(chunk: Uint8Array): AwsEvent[] {
    this.#pieces.push(chunk);
    this.#held += chunk.length;
    if (this.#held < this.#needed) return [];
    const events: AwsEvent[] = [];
    let rest = joined(this.#pieces);
    this.#needed = PRELUDE_BYTES;
    while (rest.length >= PRELUDE_BYTES) {
      const length = viewOf(rest).getUint32(0);
      const start = PRELUDE_BYTES + viewOf(rest).getUint32(4);
      if (length > MAX_FRAME_BYTES || start + CHECKSUM_BYTES > length) throw malformed();
      if (length > rest.length) {
        this.#needed = length;
        break;
      }
      const data = new TextDecoder().decode(rest.subarray(start, length - CHECKSUM_BYTES));
      events.push({ source: rest.subarray(0, length), data });
      rest = rest.subarray(length);
    }
    this.#pieces = [rest];
    this.#held = rest.length;
    return events;
  }

  /** Throws if the stream ended inside a frame. */
  end(): AwsEvent[] {
    if (this.#held > 0) throw malformed();
    return [];
  }
}

function crc32(bytes: Uint8Array): number {
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc >>> 0;
}

/** The frame on which AWS's clients throw a `ValidationException`. */
export function exceptionFrame(body: object): Uint8Array {
  const encoder = new TextEncoder();
  const header = (name: string, value: string) =>
    Uint8Array.of(
      name.length,
      ...encoder.encode(name),
      STRING_HEADER,
      0,
      value.length,
      ...encoder.encode(value),
    );
  const headers = joined([
    header(":message-type", "exception"),
    header(":exception-type", "validationException"),
    header(":content-type", "application/json"),
  ]);
  return frameOf(headers, JSON.stringify(body));
}

/** A frame with the headers of `source`, and another payload. */
export function withPayload(source: Uint8Array, data: string): Uint8Array {
  return frameOf(source.subarray(PRELUDE_BYTES, PRELUDE_BYTES + viewOf(source).getUint32(4)), data);
}

function frameOf(headers: Uint8Array, data: string): Uint8Array {
  const payload = new TextEncoder().encode(data);
  const frame = joined([
    new Uint8Array(PRELUDE_BYTES),
    headers,
    payload,
    new Uint8Array(CHECKSUM_BYTES),
  ]);
  const view = viewOf(frame);
  view.setUint32(0, frame.length);
  view.setUint32(4, headers.length);
  view.setUint32(8, crc32(frame.subarray(0, 8)));
  view.setUint32(frame.length - CHECKSUM_BYTES, crc32(frame.subarray(0, -CHECKSUM_BYTES)));
  return frame;
}
