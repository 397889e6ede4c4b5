// Screens what an MCP server tells a client.

import { guardInstructions } from "../adapters/mcp-instructions.js";
import { readItem, readResult } from "../adapters/mcp-results.js";
import { Reading } from "../adapters/reading.js";
import { admit, isRefusal, type ThrowingOptions, withoutCuts } from "../adapters/throwing.js";
import { invalid, PromptsieveError } from "../errors.js";
import { notify } from "../notify.js";
import { type Fields, isFields, valueAt } from "../screening/paths.js";
import { checkArguments, type Screener } from "../screening/screen.js";
import { isAmong } from "../screening/trust.js";
import type { Context } from "../types.js";

/** Something that was kept from the application. */
export interface Dropped {
  kind: "tools" | "prompts" | "resources" | "resourceTemplates" | "instructions";
  /** As the server gave it, so it is untrusted text. */
  name: string | undefined;
  /** It has the `verdict`, unless the entry could not be scanned. */
  error: PromptsieveError;
}

export interface GuardClientOptions extends ThrowingOptions {
  context?: Context | undefined;
  /** Hears of each entry that is left out of a list, and of dropped instructions. */
  onDrop?: ((dropped: Dropped) => unknown) | undefined;
}

/** What is used of the SDK's `Client`. */
interface McpClient {
  request(...args: never[]): Promise<unknown>;
  listTools(params?: { cursor?: string }, options?: { signal?: AbortSignal }): Promise<object>;
  getInstructions(): string | undefined;
}

/** The options come after a schema, which version 2 lets a caller leave out. */
type Send = (request: { method: string; params?: Fields }, ...rest: unknown[]) => Promise<Fields>;

const OPTIONS = { context: "object", onDrop: "function", onUnscanned: "function" };
const LISTS = new Map<string, Dropped["kind"]>([
  ["tools/list", "tools"],
  ["prompts/list", "prompts"],
  ["resources/list", "resources"],
  ["resources/templates/list", "resourceTemplates"],
]);
const MAX_PAGES = 100;
/** Version 2 answers these from a cache, which another client or an earlier call may have filled. */
const CACHED = [
  "listTools",
  "listPrompts",
  "listResources",
  "listResourceTemplates",
  "readResource",
];

function alwaysAskServer(client: McpClient): void {
  for (const name of CACHED) {
    const method = valueAt(client, [name]) as (params: unknown, options: Fields) => unknown;
    const asking = (params: unknown, options?: Fields) => {
      const cacheMode = options?.cacheMode === "bypass" ? "bypass" : "refresh";
      return method.call(client, params, { ...options, cacheMode });
    };
    Object.assign(client, { [name]: asking });
  }
}

class Screening {
  /** Each listed tool, with the reason if it was dropped. */
  readonly tools = new Map<unknown, PromptsieveError | undefined>();
  readonly options: GuardClientOptions;
  /** The tasks of trusted tools whose results have yet to be fetched. */
  readonly #trustedTasks = new Set<unknown>();

  constructor(
    readonly guard: Screener,
    readonly given: GuardClientOptions,
  ) {
    // A server chooses every key of its answers, so trust goes by what the client asked for.
    this.options = { ...given, trustTools: undefined, trustResults: undefined };
  }

  /** Whether the answer to this request is a trusted tool's result. */
  isTrusted(method: string, params: Fields | undefined): boolean {
    if (method === "tasks/result") return this.#trustedTasks.delete(params?.taskId);
    return method === "tools/call" && isAmong(this.given.trustResults, params?.name);
  }

  trusted(params: Fields | undefined, result: Fields): Fields {
    const taskId = valueAt(result, ["task", "taskId"]);
    if (params?.task && taskId !== undefined) this.#trustedTasks.add(taskId);
    return result;
  }

  admit<Body>(reading: Reading<Body>, signal?: AbortSignal, options = this.options): Promise<Body> {
    // A server's words are not the user's, so they stay out of sessions and reputations.
    const context = { ...options.context, sessionId: undefined, userId: undefined };
    return admit(this.guard, reading, options, signal ? { ...context, signal } : context);
  }

  #dropped(kind: Dropped["kind"], name: unknown, error: unknown): PromptsieveError {
    if (!isRefusal(error)) throw error;
    // A broken guard must not pass for a server with nothing to offer.
    if (!["blocked", "input_too_long", "invalid_input"].includes(error.code)) throw error;
    const dropped = { kind, name: typeof name === "string" ? name : undefined, error };
    notify(() => this.options.onDrop?.(dropped));
    return error;
  }

  async instructions(instructions: unknown, signal?: AbortSignal): Promise<string | undefined> {
    const reading = new Reading({ instructions });
    reading.add(["instructions"], "tool");
    try {
      return (await this.admit(reading, signal)).instructions as string | undefined;
    } catch (error) {
      this.#dropped("instructions", undefined, error);
      return undefined;
    }
  }

  /** Each entry stands alone. A poisoned one is not mended, since what it describes is as suspect. */
  async list(kind: Dropped["kind"], result: Fields, signal?: AbortSignal): Promise<Fields> {
    const entries = result[kind] as unknown[];
    const names = entries.map((entry) => valueAt(entry, ["name"]));
    const errors = new Map<unknown, PromptsieveError>();
    // Resources may share a name. Tools that do are one tool to `callTool`.
    const keyOf = (index: number) => (kind === "tools" ? names[index] : index);
    for (const [index, name] of names.entries()) {
      if (kind === "tools" && isAmong(this.given.trustTools, name)) continue;
      const reading = new Reading(result);
      readItem(reading, [kind, index]);
      await this.admit(reading, signal, withoutCuts(this.options)).catch((error) => {
        errors.set(keyOf(index), this.#dropped(kind, name, error));
      });
    }
    if (kind === "tools") for (const name of names) this.tools.set(name, errors.get(name));
    return { ...result, [kind]: entries.filter((_, index) => !errors.has(keyOf(index))) };
  }

  /** Applications show a server's errors to the model as they do its results. */
  async failure(error: unknown): Promise<never> {
    if (isFields(error) && typeof error.code === "number") {
      const reading = new Reading({ error: { message: error.message, data: error.data } });
      reading.add(["error"], "tool");
      const options = this.options.mode === "quarantine" ? this.options : withoutCuts(this.options);
      const admitted = await this.admit(reading, undefined, options);
      if (admitted !== reading.body) {
        // The stack begins with the message.
        Object.assign(error, admitted.error, { stack: `${error.name}: ${admitted.error.message}` });
      }
    }
    throw error;
  }

  /** A tool may be called by a name that came from elsewhere, so it is looked up first. */
  async checkTool(client: McpClient, name: unknown, signal?: AbortSignal): Promise<void> {
    let cursor: string | undefined;
    for (let page = 0; !this.tools.has(name) && (page === 0 || cursor); page++) {
      if (page === MAX_PAGES) {
        const message = `the tool is not in the first ${MAX_PAGES} pages of the server's list`;
        throw new PromptsieveError("input_too_long", message);
      }
      const listed = await client.listTools(cursor ? { cursor } : {}, signal ? { signal } : {});
      cursor = (listed as { nextCursor?: string }).nextCursor;
    }
    const error = this.tools.get(name);
    if (!error) return;
    const message = `this tool was dropped for its description: ${error.message}`;
    throw new PromptsieveError("blocked", message, error.verdict && { verdict: error.verdict });
  }
}

/**
 * Changes the client in place and gives it back, so that no unguarded way to the server is left.
 *
 * @example
 * const client = await guardClient(guard, new Client({ name: "app", version: "1.0.0" }));
 */
export async function guardClient<Client extends McpClient>(
  guard: Screener,
  client: Client,
  options: GuardClientOptions = {},
): Promise<Client> {
  checkArguments(guard, options, OPTIONS);
  if (typeof client?.request !== "function" || typeof client.getInstructions !== "function") {
    throw invalid("invalid_config", "client", "a Client of the MCP SDK", client);
  }
  const screening = new Screening(guard, options);
  const send = client.request.bind(client) as Send;

  // Every method of the client comes through `request`, its tasks and list refreshes too.
  const request: Send = async (message, ...rest) => {
    const { method, params } = message;
    const signals = rest.map((argument) => valueAt(argument, ["signal"]));
    const signal = signals.find(Boolean) as AbortSignal | undefined;
    if (method === "tools/call" && options.mode !== "monitor") {
      await screening.checkTool(client, params?.name, signal);
    }
    if (screening.isTrusted(method, params)) {
      return screening.trusted(params, await send(message, ...rest));
    }
    const result = await send(message, ...rest).catch((e) => screening.failure(e));
    // Its instructions are screened where the client keeps them.
    if (method === "initialize") return result;
    const kind = LISTS.get(method);
    if (kind && Array.isArray(result[kind])) return screening.list(kind, result, signal);
    return screening.admit(readResult(method, result), signal);
  };
  Object.assign(client, { request });
  if ("discover" in client) alwaysAskServer(client);
  await guardInstructions(client, (text, signal) => screening.instructions(text, signal));
  return client;
}
