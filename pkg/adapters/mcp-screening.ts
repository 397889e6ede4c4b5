// Screens an MCP server's answers, for a guarded client and for `promptsieve mcp`.

import type { PromptsieveError } from "../errors.js";
import { notify } from "../notify.js";
import { type Fields, valueAt } from "../screening/paths.js";
import type { Screener } from "../screening/screen.js";
import { isAmong } from "../screening/trust.js";
import type { Context, Masks } from "../types.js";
import { McpMasks } from "./mcp-masks.js";
import { readItem, readResult } from "./mcp-results.js";
import { Reading } from "./reading.js";
import { admit, isRefusal, type ThrowingOptions, withoutCuts } from "./throwing.js";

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
  /** Masks for the action `redact`, with which you can restore the model's answer. By default the client has its own. */
  masks?: Masks | undefined;
  /** Hears of each entry that is left out of a list, and of dropped instructions. */
  onDrop?: ((dropped: Dropped) => unknown) | undefined;
}

/** Of the list in which a called tool is looked up. */
export const MAX_PAGES = 100;
const LISTS = new Map<string, Dropped["kind"]>([
  ["tools/list", "tools"],
  ["prompts/list", "prompts"],
  ["resources/list", "resources"],
  ["resources/templates/list", "resourceTemplates"],
]);

export class Screening {
  /** Each listed tool, with the reason if it was dropped. */
  readonly tools = new Map<unknown, PromptsieveError | undefined>();
  readonly options: GuardClientOptions;
  readonly masks: McpMasks;
  /** The tasks of trusted tools whose results have yet to be fetched. */
  readonly #trustedTasks = new Set<unknown>();

  constructor(
    readonly guard: Screener,
    readonly given: GuardClientOptions,
  ) {
    // A server chooses every key of its answers, so trust goes by what the client asked for.
    this.options = { ...given, trustTools: undefined, trustResults: undefined };
    this.masks = new McpMasks(guard, given);
  }

  /** Whether the answer to this request is a trusted tool's result. */
  isTrusted(method: string, params: Fields | undefined): boolean {
    if (method === "tasks/result") return this.#trustedTasks.delete(params?.taskId);
    return method === "tools/call" && isAmong(this.given.trustResults, params?.name);
  }

  /** Trust is about attacks, so the result is still masked, unless the caller will see to that. */
  trusted(params: Fields | undefined, result: Fields, isMaskedLater = false): Fields {
    const taskId = valueAt(result, ["task", "taskId"]);
    if (params?.task && taskId !== undefined) this.#trustedTasks.add(taskId);
    return isMaskedLater ? result : this.masks.result("tools/call", result);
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

  async result(
    method: string,
    result: Fields,
    signal?: AbortSignal,
    isMaskedLater = false,
  ): Promise<Fields> {
    const kind = LISTS.get(method);
    if (kind && Array.isArray(result[kind])) return this.list(kind, result, signal);
    const admitted = await this.admit(readResult(method, result), signal);
    return isMaskedLater ? admitted : this.masks.result(method, admitted);
  }

  /** Applications show a server's errors to the model as they do its results. */
  async error(error: Fields): Promise<Fields> {
    const reading = new Reading({ error });
    reading.add(["error"], "tool");
    const options = this.options.mode === "quarantine" ? this.options : withoutCuts(this.options);
    return this.masks.error((await this.admit(reading, undefined, options)).error);
  }
}
