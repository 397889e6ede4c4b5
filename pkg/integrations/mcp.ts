// Screens what an MCP server tells a client.

import { guardInstructions } from "../adapters/mcp-instructions.js";
import { MASKS_OPTION } from "../adapters/mcp-masks.js";
import { type GuardClientOptions, MAX_PAGES, Screening } from "../adapters/mcp-screening.js";
import { invalid, PromptsieveError } from "../errors.js";
import { type Fields, isFields, valueAt } from "../screening/paths.js";
import { checkArguments, type Screener } from "../screening/screen.js";

export type { Dropped, GuardClientOptions } from "../adapters/mcp-screening.js";

/** What is used of the SDK's `Client`. */
interface McpClient {
  request(...args: never[]): Promise<unknown>;
  listTools(params?: { cursor?: string }, options?: { signal?: AbortSignal }): Promise<object>;
  getInstructions(): string | undefined;
}

/** The options come after a schema, which version 2 lets a caller leave out. */
type Send = (request: { method: string; params?: Fields }, ...rest: unknown[]) => Promise<Fields>;

const OPTIONS = { context: "object", onDrop: "function", onUnscanned: "function", ...MASKS_OPTION };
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

async function failure(
  error: unknown,
  admit: (error: Fields) => Fields | Promise<Fields>,
): Promise<never> {
  if (isFields(error) && typeof error.code === "number") {
    const given = { message: error.message, data: error.data };
    const admitted = await admit(given);
    if (admitted !== given) {
      // The stack begins with the message.
      Object.assign(error, admitted, { stack: `${error.name}: ${admitted.message}` });
    }
  }
  throw error;
}

/**
 * `callTool` checks a result against the tool's schema, which a mask may not fit, so the masks go in
 * after that. Gives the params of the calls for which they will.
 */
function maskAfterValidation(client: McpClient, { masks }: Screening): WeakSet<object> {
  const pending = new WeakSet<object>();
  const method = valueAt(client, ["callTool"]) as (...args: unknown[]) => Promise<Fields>;
  async function callTool(given: Fields, ...rest: unknown[]): Promise<Fields> {
    const params = { ...given };
    pending.add(params);
    const result = await method.call(client, params, ...rest);
    // If the SDK made params of its own, `request` has masked the result already.
    return pending.has(params) ? result : masks.result("tools/call", result);
  }
  if (typeof method === "function") Object.assign(client, { callTool });
  return pending;
}

/** A tool may be called by a name that came from elsewhere, so it is looked up first. */
async function checkTool(
  { tools }: Screening,
  client: McpClient,
  name: unknown,
  signal?: AbortSignal,
): Promise<void> {
  let cursor: string | undefined;
  for (let page = 0; !tools.has(name) && (page === 0 || cursor); page++) {
    if (page === MAX_PAGES) {
      const message = `the tool is not in the first ${MAX_PAGES} pages of the server's list`;
      throw new PromptsieveError("input_too_long", message);
    }
    const listed = await client.listTools(cursor ? { cursor } : {}, signal ? { signal } : {});
    cursor = (listed as { nextCursor?: string }).nextCursor;
  }
  const error = tools.get(name);
  if (!error) return;
  const message = `this tool was dropped for its description: ${error.message}`;
  throw new PromptsieveError("blocked", message, error.verdict && { verdict: error.verdict });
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
  const { masks } = screening;
  const maskedLater = maskAfterValidation(client, screening);

  // Every method of the client comes through `request`, its tasks and list refreshes too.
  const request: Send = async (message, ...rest) => {
    const { method, params } = message;
    const signals = rest.map((argument) => valueAt(argument, ["signal"]));
    const signal = signals.find(Boolean) as AbortSignal | undefined;
    if (method === "tools/call" && options.mode !== "monitor") {
      await checkTool(screening, client, params?.name, signal);
    }
    const isMaskedLater = params !== undefined && maskedLater.delete(params);
    const isTrusted = screening.isTrusted(method, params);
    const result = await send(masks.request(message), ...rest).catch((error) =>
      failure(error, (own) => (isTrusted ? masks.error(own) : screening.error(own))),
    );
    if (isTrusted) return screening.trusted(params, result, isMaskedLater);
    // Its instructions are screened where the client keeps them.
    if (method === "initialize") return result;
    return screening.result(method, result, signal, isMaskedLater);
  };
  Object.assign(client, { request });
  if ("discover" in client) alwaysAskServer(client);
  await guardInstructions(client, (text, signal) => screening.instructions(text, signal));
  return client;
}
