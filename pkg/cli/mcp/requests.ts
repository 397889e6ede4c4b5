// The requests that await the server's answer, and the errors that stand in for an answer.

import { messageOf } from "../../errors.js";
import { type Fields, isFields, valueAt } from "../../screening/paths.js";

/** JSON-RPC's code for a fault inside the peer. */
const INTERNAL_ERROR = -32603;
const VERSION = "io.modelcontextprotocol/protocolVersion";

export interface Request {
  id: unknown;
  method: string;
  params?: Fields | undefined;
  /** Set on a request of our own, whose answer is not for the client. */
  onAnswer?: (response: Fields) => void;
}

export const isRequest = (message: unknown): message is Fields & Request =>
  isFields(message) && typeof message.method === "string" && message.id !== undefined;

export class Awaited {
  readonly #requests = new Map<unknown, Request>();

  /** A call's arguments may be large, and are not needed again. */
  add({ id, method, params }: Request, onAnswer?: Request["onAnswer"]): void {
    const kept = isFields(params) ? { ...params, arguments: undefined } : undefined;
    this.#requests.set(id, { id, method, params: kept, ...(onAnswer && { onAnswer }) });
  }

  /** The official client takes an answer with the id `"1"` for that of its request `1`. */
  take(id: unknown): Request | undefined {
    const loose = typeof id === "string" ? Number(id) : typeof id === "number" ? String(id) : id;
    const request = this.#requests.get(id) ?? this.#requests.get(loose);
    if (request) this.#requests.delete(request.id);
    return request;
  }
}

export function reasonOf(error: unknown): string {
  const message = messageOf(error);
  return message.startsWith("promptsieve ")
    ? message
    : `promptsieve could not screen it: ${message}`;
}

/** A refused call is a tool's own error, which the model reads and can go on from. */
export function refusalOf({ id, method, params }: Request, error: unknown): Fields {
  const text = reasonOf(error);
  if (method !== "tools/call" || params?.task) {
    return { jsonrpc: "2.0", id, error: { code: INTERNAL_ERROR, message: text } };
  }
  // The protocol of 2026 has its version in every request, and this key in every result.
  const kind = valueAt(params, ["_meta", VERSION]) ? { resultType: "complete" } : {};
  return {
    jsonrpc: "2.0",
    id,
    result: { ...kind, content: [{ type: "text", text }], isError: true },
  };
}
