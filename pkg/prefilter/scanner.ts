import { errorFromData, messageOf, PromptsieveError } from "../errors.js";
import type { Verdict } from "../types.js";
import type { Reply, Setup } from "./worker.js";

const cannotRun = (reason: string) =>
  new PromptsieveError("load_failed", `the prefilter's Web Worker could not run: ${reason}`);

/** A guard in a Web Worker, for one caller at a time. After a failure it starts afresh. */
export class Scanner {
  readonly #setup: Setup;
  #worker: Worker | undefined;
  #reject: ((error: Error) => void) | undefined;

  constructor(setup: Setup) {
    this.#setup = setup;
  }

  /** Loads the module, unless it is loaded. */
  async start(): Promise<Worker> {
    if (this.#worker) return this.#worker;
    try {
      // Vite and webpack look for exactly this expression, and bundle the file that it names.
      const worker = new Worker(new URL("./prefilter-worker.js", import.meta.url), {
        type: "module",
      });
      this.#worker = worker;
      worker.onerror = ({ message }) => this.stop(cannotRun(message || "its script did not load"));
      await this.#ask(worker, this.#setup);
      return worker;
    } catch (thrown) {
      const error = thrown instanceof PromptsieveError ? thrown : cannotRun(messageOf(thrown));
      this.stop(error);
      throw error;
    }
  }

  async scan(text: string): Promise<Verdict> {
    return (await this.#ask(await this.start(), text)) as Verdict;
  }

  /** The call that is waiting fails with `error`. */
  stop(error: PromptsieveError): void {
    this.#worker?.terminate();
    this.#worker = undefined;
    this.#reject?.(error);
  }

  #ask(worker: Worker, message: Setup | string): Promise<Verdict | undefined> {
    return new Promise((resolve, reject) => {
      this.#reject = reject;
      worker.onmessage = ({ data }: MessageEvent<Reply>) =>
        "error" in data ? reject(errorFromData(data.error)) : resolve(data.verdict);
      worker.postMessage(message);
    });
  }
}
