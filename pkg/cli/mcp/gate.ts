// Decides what the client gets of each thing that the server says. A refusal is a thrown error.

import { asksForInput, readInputRequest, readResult } from "../../adapters/mcp-results.js";
import { type GuardClientOptions, Screening } from "../../adapters/mcp-screening.js";
import type { Reading } from "../../adapters/reading.js";
import { withoutCuts } from "../../adapters/throwing.js";
import { messageOf, PromptsieveError } from "../../errors.js";
import { type Fields, isFields, nameOf } from "../../screening/paths.js";
import type { Screener } from "../../screening/screen.js";
import { note } from "../exit.js";
import { type PinStore, toolNameIn } from "../pins/store.js";

const CHANGED =
  "its definition has changed since it was pinned. The user can read the change with `promptsieve pins`";

/** Standard error is a server's log, which a client keeps or shows. It never gets the scanned text. */
function logging({ mode }: GuardClientOptions): GuardClientOptions {
  return {
    onDrop: ({ kind, name, error }) =>
      note(`withheld ${name ?? "text"} (${kind}): ${error.message}`),
    onUnscanned: (error) => note(`passed a message unscanned: ${error.message}`),
    onQuarantine(taken) {
      for (const { path, signals } of taken) note(`cut from ${nameOf(path)}: ${signals[0]?.name}`);
    },
    onVerdict({ blocked, complete, explanation }) {
      if (blocked && mode === "monitor") note(`passed what is blocked: ${explanation}`);
      if (blocked && mode === "sanitize") note(`found an attack: ${explanation}`);
      if (!blocked && !complete) note("could not scan all of a message, such as an image in it");
    },
  };
}

export class Gate {
  readonly #screening: Screening;
  readonly #isMonitor: boolean;
  /** The tools that were last listed as they are pinned. */
  readonly #unchanged = new Set<string>();

  constructor(
    guard: Screener,
    options: GuardClientOptions,
    readonly pins: PinStore,
  ) {
    this.#screening = new Screening(guard, { ...options, ...logging(options) });
    this.#isMonitor = options.mode === "monitor";
  }

  /** The server says that its tools have changed. */
  forgetTools(): void {
    this.#unchanged.clear();
    this.#screening.tools.clear();
  }

  /** Whether a call of this tool may go on without another look at the server's list. */
  isCleared(name: string): boolean {
    return this.#isMonitor || (this.#unchanged.has(name) && !this.#screening.tools.get(name));
  }

  /** Throws if the tool is withheld. `wasListed` is false if the server has failed to give its list. */
  checkCall(name: string, wasListed: boolean): void {
    if (this.isCleared(name)) return;
    const pin = this.pins.read().get(name);
    const reason =
      this.#screening.tools.get(name)?.message ??
      (pin && "changed" in pin ? CHANGED : undefined) ??
      (pin && !wasListed
        ? "the server did not list it, so its pin could not be checked"
        : undefined);
    if (reason) throw new PromptsieveError("blocked", `promptsieve withheld this tool: ${reason}`);
  }

  /** Sampling and elicitation are refused whole: cut, they would ask for something else. */
  async request(method: unknown, params: unknown): Promise<void> {
    if (asksForInput(method)) await this.#admitWhole(readInputRequest(params));
  }

  async #admitWhole(reading: Reading<Fields>): Promise<void> {
    await this.#screening.admit(reading, undefined, withoutCuts(this.#screening.options));
  }

  /** The response to a request of the client's, as the client may have it. */
  async response(method: string, params: Fields | undefined, response: Fields): Promise<Fields> {
    const isTrusted = this.#screening.isTrusted(method, params);
    const { result, error } = response;
    const screened = { ...response };
    if (error != null) {
      screened.error = await (isTrusted ? this.#screening.masks : this.#screening).error(
        error as Fields,
      );
    }
    if (isFields(result)) {
      const own = isTrusted ? this.#screening.trusted(params, result) : result;
      screened.result = await this.#result(method, own, isTrusted);
    } else if (result != null) await this.#admitWhole(readResult("", { result }));
    return screened;
  }

  async #result(method: string, result: Fields, isTrusted: boolean): Promise<Fields> {
    // Since the protocol of 2026, a server asks for sampling and elicitation inside a result.
    const { inputRequests, ...own } = result;
    if (isFields(inputRequests)) {
      for (const one of Object.values(inputRequests)) {
        const isInput = isFields(one) && asksForInput(one.method);
        await this.#admitWhole(isInput ? readInputRequest(one.params) : readResult("", { one }));
      }
      return { ...(await this.#result(method, own, isTrusted)), inputRequests };
    }
    if (isTrusted) return result;
    if (method === "initialize" || method === "server/discover") {
      if (result.instructions == null) return result;
      return { ...result, instructions: await this.#screening.instructions(result.instructions) };
    }
    if (method === "tasks/get" && isFields(result.result)) {
      const { result: ofTool, ...task } = result;
      const screened = await this.#screening.result(method, task);
      return { ...screened, result: await this.#screening.result("tools/call", ofTool) };
    }
    const screened = await this.#screening.result(method, result);
    if (method !== "tools/list" || !Array.isArray(result.tools)) return screened;
    return { ...screened, tools: this.#asPinned(result.tools, screened.tools as unknown[]) };
  }

  #asPinned(listed: unknown[], clean: unknown[]): unknown[] {
    const names = listed.map(toolNameIn);
    for (const name of names) this.#unchanged.delete(name);
    let changed = new Set<string>();
    try {
      changed = this.pins.compare(listed, new Set(clean));
    } catch (error) {
      if (!this.#isMonitor) throw error;
      note(messageOf(error));
    }
    for (const name of changed)
      note(`${this.#isMonitor ? "passed" : "withheld"} ${name}: ${CHANGED}`);
    for (const name of names) if (!changed.has(name)) this.#unchanged.add(name);
    return this.#isMonitor ? clean : clean.filter((tool) => !changed.has(toolNameIn(tool)));
  }
}
