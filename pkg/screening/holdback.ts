// Delays the events of a streamed reply until the guard has let their text out. The events
// themselves are never changed.

import { PromptsieveError } from "../errors.js";
import { maskingOf } from "../internals.js";
import type { Context } from "../types.js";
import type { Path } from "./paths.js";
import { report, type Screener, type ScreenOptions } from "./screen.js";

/** A reply can write several texts at once, such as choices and tool calls. Each is a lane. */
export interface Writing {
  /** `path` leads to the text within its event. */
  texts: [lane: string, text: string, path?: Path][];
  /** Ends every lane whose name starts with one of these. */
  ends?: string[];
  /** Texts that are complete as they stand. */
  wholes?: string[];
}

export const MAX_OPEN_LANES = 256;

class Lane {
  written = 0;
  released = 0;
  readonly #writer: WritableStreamDefaultWriter<string>;
  readonly #drained: Promise<void>;

  constructor(scanner: TransformStream<string, string>) {
    this.#writer = scanner.writable.getWriter();
    this.#drained = this.#drain(scanner.readable.getReader());
    // The writer's calls reject with the same error.
    this.#drained.catch(() => {});
    this.#writer.closed.catch(() => {});
  }

  async #drain(reader: ReadableStreamDefaultReader<string>): Promise<void> {
    for (let read = await reader.read(); !read.done; read = await reader.read()) {
      this.released += read.value.length;
    }
    this.released = this.written;
  }

  write(text: string): Promise<void> {
    this.written += text.length;
    return this.#writer.write(text);
  }

  async end(): Promise<void> {
    await Promise.all([this.#writer.close(), this.#drained]);
  }
}

/** Its methods give the events that may now go out, or reject with the code `blocked`. */
export class Holdback<Event> {
  readonly #lanes = new Map<string, Lane>();
  readonly #waiting: { event: Event; needs: [Lane, number][] }[] = [];
  /** A stream's closing events repeat each text several times. */
  readonly #passed = new Set<string>();
  #isOff = false;

  constructor(
    readonly guard: Screener,
    readonly options: ScreenOptions,
    readonly context: Context,
  ) {}

  async push(event: Event, writing: Writing): Promise<Event[]> {
    const needs: [Lane, number][] = [];
    this.#waiting.push({ event, needs });
    return this.#advance(async () => {
      for (const [name, text] of writing.texts) {
        const lane = this.#lane(name);
        needs.push([lane, lane.written + text.length]);
        await lane.write(text);
      }
      for (const prefix of writing.ends ?? []) await this.#end(prefix);
      for (const text of writing.wholes ?? []) await this.#scanWhole(text);
    });
  }

  finish(): Promise<Event[]> {
    return this.#advance(() => this.#end(""));
  }

  async #scanWhole(text: string): Promise<void> {
    if (this.#passed.has(text)) return;
    const lane = this.#newLane();
    await lane.write(text);
    await lane.end();
    this.#passed.add(text);
  }

  /** A lane counts the characters that come out, so they must not be masked yet. */
  #newLane(): Lane {
    const { guard, context } = this;
    return new Lane(maskingOf(guard)?.scanUnmasked(context) ?? guard.scanStream(context));
  }

  #lane(name: string): Lane {
    const lane = this.#lanes.get(name) ?? this.#newLane();
    if (this.#lanes.set(name, lane).size > MAX_OPEN_LANES) {
      const message = `the reply writes more than ${MAX_OPEN_LANES} texts at once`;
      throw new PromptsieveError("input_too_long", message);
    }
    return lane;
  }

  async #end(prefix: string): Promise<void> {
    for (const [name, lane] of this.#lanes) {
      if (!name.startsWith(prefix)) continue;
      this.#lanes.delete(name);
      await lane.end();
    }
  }

  async #advance(step: () => Promise<void>): Promise<Event[]> {
    const isMonitoring = this.options.mode === "monitor";
    try {
      if (!this.#isOff) await step();
    } catch (error) {
      if (error instanceof PromptsieveError && error.verdict) report(this.options, error.verdict);
      if (!isMonitoring) throw error;
      this.#isOff = true;
    }
    const held = this.#waiting.findIndex(({ needs }) => needs.some(([l, end]) => l.released < end));
    const count = held < 0 || isMonitoring ? this.#waiting.length : held;
    return this.#waiting.splice(0, count).map(({ event }) => event);
  }
}
