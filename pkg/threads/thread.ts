import { Worker } from "node:worker_threads";
import { errorFromData, messageOf, PromptsieveError } from "../errors.js";
import type { GuardStats } from "../types.js";
import {
  type Answer,
  type Change,
  type Job,
  type Order,
  type Reply,
  type Setup,
  START_ID,
} from "./protocol.js";

/** One worker thread. It keeps the process alive only while it owes an answer. */
export class Thread {
  readonly ready: Promise<unknown>;
  /** As of its last answer. */
  stats: GuardStats | undefined;
  isDead = false;
  readonly #worker: Worker;
  readonly #owed = new Map<number, { resolve(answer: Answer): void; reject(error: Error): void }>();
  #lastId = START_ID;

  constructor(setup: Setup) {
    // The parent's flags, such as --input-type, can keep a thread from starting.
    const options = { workerData: setup, execArgv: [] };
    this.#worker = new Worker(new URL("./worker.js", import.meta.url), options);
    this.#worker.on("message", (reply: Reply) => this.#settle(reply));
    this.#worker.on("error", (cause) => this.#died(messageOf(cause), cause));
    this.#worker.on("exit", (code) => this.#died(`it exited with code ${code}`));
    this.ready = this.#expect(START_ID);
    // A replacement's failure to start is reported to the calls that wait for it.
    this.ready.catch(() => {});
  }

  get load(): number {
    return this.#owed.size;
  }

  async run(job: Job, signal: AbortSignal | undefined): Promise<Answer> {
    const id = ++this.#lastId;
    const abortFlag = new Int32Array(new SharedArrayBuffer(4));
    const abort = () => {
      Atomics.store(abortFlag, 0, 1);
      this.#send({ kind: "abort", id });
    };
    this.#send({ kind: "job", id, job, abortFlag });
    signal?.addEventListener("abort", abort);
    return this.#expect(id).finally(() => signal?.removeEventListener("abort", abort));
  }

  change(change: Change): void {
    this.#send({ kind: "change", ...change });
  }

  /** Every call that is still waiting fails with `error`. */
  stop(error: PromptsieveError): void {
    this.isDead = true;
    for (const { reject } of this.#owed.values()) reject(error);
    this.#owed.clear();
    void this.#worker.terminate();
  }

  #send(order: Order): void {
    this.#worker.postMessage(order);
  }

  #expect(id: number): Promise<Answer> {
    this.#worker.ref();
    return new Promise((resolve, reject) => this.#owed.set(id, { resolve, reject }));
  }

  #settle(reply: Reply): void {
    this.stats = reply.stats ?? this.stats;
    if ("answer" in reply) this.#owed.get(reply.id)?.resolve(reply.answer);
    else if (reply.id === START_ID) this.stop(errorFromData(reply.error));
    else this.#owed.get(reply.id)?.reject(errorFromData(reply.error));
    this.#owed.delete(reply.id);
    if (this.#owed.size === 0) this.#worker.unref();
  }

  #died(reason: string, cause?: unknown): void {
    const code = this.#owed.has(START_ID) ? "load_failed" : "internal";
    const message = `the scanning thread stopped, and the next call starts another: ${reason}`;
    this.stop(new PromptsieveError(code, message, { cause }));
  }
}
