// Server-sent events, cut as the HTML standard cuts them, with each event's source kept.

import { PromptsieveError } from "../errors.js";

/** A closing event repeats the whole reply, and may hold an image. */
const MAX_EVENT_LENGTH = 16_000_000;

export interface ServerEvent {
  source: string;
  data: string;
}

const DATA_FIELD = /^\uFEFF?data(?:: ?|$)/;

/** An event's source with other data. Its other fields stay. */
export function withData(source: string, data: string): string {
  let lines = data.split(/\r\n?|\n/).map((line) => `data: ${line}`);
  return source.replace(/([^\r\n]+)(\r\n?|\n|$)/g, (whole, line: string, ending: string) => {
    if (!DATA_FIELD.test(line)) return whole;
    const replaced = lines.length > 0 ? lines.join(ending || "\n") + ending : "";
    lines = [];
    return replaced;
  });
}

export class EventSplitter {
  #source = "";
  #line = "";
  #data: string[] = [];
  #afterReturn = false;

  /** The sources of all the events, joined, are the text that went in. */
  push(text: string): ServerEvent[] {
    const events: ServerEvent[] = [];
    for (const [piece] of text.matchAll(/\r\n?|\n|[^\r\n]+/g)) {
      const endsReturn = piece === "\n" && this.#afterReturn;
      this.#afterReturn = piece === "\r";
      // The rest of a blank line that a chunk cut in two goes out with its event, not the next one.
      if (endsReturn && !this.#source) events.push({ source: piece, data: "" });
      else this.#source += piece;
      if (endsReturn) continue;
      if (piece[0] !== "\r" && piece[0] !== "\n") this.#line += piece;
      else if (this.#line) this.#endLine();
      else events.push(this.take());
    }
    if (this.#source.length > MAX_EVENT_LENGTH) {
      const message = `an event of the reply is over ${MAX_EVENT_LENGTH} characters long`;
      throw new PromptsieveError("input_too_long", message);
    }
    return events;
  }

  /** Ends the open event. Some clients read one that the stream's end cut short. */
  take(): ServerEvent {
    this.#endLine();
    const event = { source: this.#source, data: this.#data.join("\n") };
    this.#source = "";
    this.#data = [];
    return event;
  }

  #endLine(): void {
    const field = DATA_FIELD.exec(this.#line);
    if (field) this.#data.push(this.#line.slice(field[0].length));
    this.#line = "";
  }
}
