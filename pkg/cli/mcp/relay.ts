// Carries messages between the client and the server. A line that needs no change goes byte for byte.

import { randomUUID } from "node:crypto";
import type { Writable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { MAX_PAGES } from "../../adapters/mcp-screening.js";
import { readAnyJson } from "../../screening/body.js";
import { type Edit, withEdits } from "../../screening/edits.js";
import { type Fields, isFields, valueAt } from "../../screening/paths.js";
import { note } from "../exit.js";
import { toolNameIn } from "../pins/store.js";
import type { Gate } from "./gate.js";
import { Awaited, isRequest, type Request, reasonOf, refusalOf } from "./requests.js";
import { editsBetween, lineOf, messagesIn, parsed, write } from "./wire.js";

const LIST_TIMEOUT_MS = 10_000;
const ENVELOPE = ["id", "method", "params", "result", "error"];
/** JSON allows it between tokens, but some clients would end the line there. */
const INNER_RETURN = /\r(?!\n?$)/g;

/** Whether clients could disagree on what kind of message it is. Go's parser ignores a key's case. */
function isAmbiguous(message: Fields): boolean {
  const isMisspelt = (key: string) =>
    !ENVELOPE.includes(key) && ENVELOPE.includes(key.toLowerCase());
  const isAnswer = message.result != null || message.error != null;
  return (isAnswer && message.method != null) || Object.keys(message).some(isMisspelt);
}

/** The line with these of its messages, where undefined takes one out. Undefined if none is left. */
function edited(line: Buffer, body: unknown, messages: unknown[]): Buffer | string | undefined {
  if (messages.length > 0 && messages.every((message) => message === undefined)) return undefined;
  const edits: Edit[] = editsBetween(body, Array.isArray(body) ? messages : messages[0]);
  return edits.length > 0 ? withEdits(line.toString(), edits) : line;
}

export class Relay {
  readonly #awaited = new Awaited();
  /** The lines that wait for a look at the server's tools, by the ids of their requests. */
  readonly #held = new Map<unknown, Promise<void>>();
  #listing: Promise<boolean> | undefined;

  constructor(
    readonly gate: Gate,
    readonly client: Writable,
    readonly server: Writable,
  ) {}

  /** Resolves when all that the client has said has been sent on or refused. */
  async settled(): Promise<void> {
    await Promise.all(this.#held.values());
  }

  async fromClient(line: Buffer): Promise<void> {
    const body = parsed(line);
    const messages = messagesIn(body);
    const unsure = messages
      .filter(isRequest)
      .find(
        ({ method, params }) => method === "tools/call" && !this.gate.isCleared(toolNameIn(params)),
      );
    if (unsure) {
      // Other messages go on meanwhile, since the server may need an answer before it gives its list.
      const sent = this.#lookUpTools(unsure).then((wasListed) => this.#send(line, body, wasListed));
      this.#held.set(
        unsure.id,
        sent.finally(() => this.#held.delete(unsure.id)),
      );
      return;
    }
    const isCancel = valueAt(body, ["method"]) === "notifications/cancelled";
    const cancelled = isCancel && this.#held.get(valueAt(body, ["params", "requestId"]));
    // It must not overtake its call.
    if (cancelled) void cancelled.then(() => write(this.server, line));
    else await this.#send(line, body, true);
  }

  async #send(line: Buffer, body: unknown, wasListed: boolean): Promise<void> {
    const messages = messagesIn(body).map((message) => {
      if (!isRequest(message)) return message;
      try {
        if (message.method === "tools/call")
          this.gate.checkCall(toolNameIn(message.params), wasListed);
        this.#awaited.add(message);
        return message;
      } catch (error) {
        void write(this.client, lineOf(this.#refusal(message, error)));
        return undefined;
      }
    });
    const left = body === undefined ? line : edited(line, body, messages);
    if (left) await write(this.server, left);
  }

  /** A client may call a tool that it listed in an earlier session. False if the list did not come. */
  #lookUpTools(call: Request): Promise<boolean> {
    this.#listing ??= this.#listTools(call).finally(() => {
      this.#listing = undefined;
    });
    return this.#listing;
  }

  async #listTools({ params }: Request): Promise<boolean> {
    // It holds the protocol's version and the client's capabilities, which the server may require.
    const _meta = isFields(params?._meta)
      ? { ...params._meta, progressToken: undefined }
      : undefined;
    let cursor: unknown;
    for (let page = 0; page < MAX_PAGES; page++) {
      const request = {
        id: `promptsieve-${randomUUID()}`,
        method: "tools/list",
        params: { _meta, cursor },
      };
      const answered = new Promise<Fields>((resolve) => this.#awaited.add(request, resolve));
      await write(this.server, lineOf(request));
      const response = await Promise.race([
        answered,
        sleep(LIST_TIMEOUT_MS, undefined, { ref: false }),
      ]);
      if (!isFields(response?.result)) return false;
      cursor = response.result.nextCursor;
      if (!cursor) return true;
    }
    return false;
  }

  async fromServer(given: Buffer): Promise<void> {
    let read: ReturnType<typeof readAnyJson>;
    try {
      read = readAnyJson(given);
    } catch (error) {
      return this.#unreadable(given, error);
    }
    const spaced = read.json.replace(INNER_RETURN, " ");
    const line = spaced === read.json ? given : Buffer.from(spaced);
    const messages = [];
    for (const message of messagesIn(read.body)) messages.push(await this.#screened(message));
    const left = edited(line, read.body, messages);
    if (left) await write(this.client, left);
  }

  /** A more lenient client could find a message in it that we have not read. */
  async #unreadable(line: Buffer, error: unknown): Promise<void> {
    const body = parsed(line);
    const text = line.toString().trim();
    if (body === undefined && !text.includes("{")) {
      if (text) note(`the server wrote to its standard output: ${text}`);
      return;
    }
    note(`dropped a line of the server's: ${reasonOf(error)}`);
    for (const message of messagesIn(body).filter(isFields)) {
      const refusal = this.#instead(message, error);
      if (refusal) await write(this.client, lineOf(refusal));
    }
  }

  /** Answers whoever waits for a message that cannot go on. Gives the answer if it is for the client. */
  #instead(message: Fields, error: unknown, request?: Request): Fields | undefined {
    if (!request && isRequest(message)) {
      void write(this.server, lineOf(this.#refusal(message, error)));
      return undefined;
    }
    const waiting = request ?? this.#awaited.take(message.id);
    return waiting && this.#delivered(waiting, this.#refusal(waiting, error));
  }

  #delivered({ onAnswer }: Request, response: Fields): Fields | undefined {
    onAnswer?.(response);
    return onAnswer ? undefined : response;
  }

  #refusal(request: Request, error: unknown): Fields {
    note(`${request.method}: ${reasonOf(error)}`);
    return refusalOf(request, error);
  }

  /** What the client gets in the place of this message. */
  async #screened(message: unknown): Promise<unknown> {
    if (!isFields(message)) return void note("dropped a value of the server's that is no message");
    let request: Request | undefined;
    try {
      if (isAmbiguous(message)) throw new Error("the server's message can be read in two ways");
      if (message.method != null) {
        if (message.method === "notifications/tools/list_changed") this.gate.forgetTools();
        await this.gate.request(message.method, message.params);
        return message;
      }
      // An error has no id when the server could not read the request.
      const isParseError = message.id == null && message.result == null;
      request = isParseError ? { id: null, method: "" } : this.#awaited.take(message.id);
      // Passed on, it could be taken for the answer to a request that is on its way here.
      if (!request) throw new Error("the server answered a request that was not made");
      return this.#delivered(
        request,
        await this.gate.response(request.method, request.params, message),
      );
    } catch (error) {
      if (!request && !isRequest(message)) note(`dropped a message: ${reasonOf(error)}`);
      return this.#instead(message, error, request);
    }
  }
}
