import { PromptsieveError } from "../errors.js";
import type { Example, GuardConfig, GuardStats } from "../types.js";
import type { Answer, Change, Job, Setup } from "./protocol.js";
import { Thread } from "./thread.js";

type Counts = Record<string, number>;

const disposed = () => new PromptsieveError("disposed", "this guard has been disposed");

function added<T extends Counts>(a: T, b: T): T {
  const sums = new Map(Object.entries(a));
  for (const [key, count] of Object.entries(b)) sums.set(key, (sums.get(key) ?? 0) + count);
  return Object.fromEntries(sums) as T;
}

function total(a: GuardStats, b: GuardStats | undefined): GuardStats {
  if (!b) return a;
  const counts = ({ hitsByPattern, judge, ...rest }: GuardStats) => rest;
  const sum = added(counts(a), counts(b));
  return {
    ...sum,
    meanLatencyMs: (a.meanLatencyMs * a.checks + b.meanLatencyMs * b.checks) / (sum.checks || 1),
    hitsByPattern: added(a.hitsByPattern, b.hitsByPattern),
    judge: added(a.judge, b.judge),
  };
}

/** Threads with the same settings. They hold nothing that a replacement cannot be given. */
export class Pool {
  readonly #setup: Setup;
  readonly #examples: () => Example[];
  readonly #threads: Thread[];
  #statsOfDead: GuardStats | undefined;
  #isStopped = false;

  /** `examples` gives those in force with their embeddings, so that no thread makes them again. */
  constructor(size: number, lite: boolean, config: GuardConfig, examples: () => Example[]) {
    this.#examples = examples;
    this.#setup = { lite, config, patterns: new Map() };
    const setup = this.#presentSetup();
    this.#threads = Array.from({ length: size }, () => new Thread(setup));
  }

  #presentSetup(): Setup {
    return { ...this.#setup, config: { ...this.#setup.config, examples: this.#examples() } };
  }

  async ready(): Promise<void> {
    await Promise.all(this.#threads.map((thread) => thread.ready));
  }

  /** Dead threads are replaced only here, so one that cannot start is not restarted in a loop. */
  run(job: Job, signal: AbortSignal | undefined): Promise<Answer> {
    if (this.#isStopped) throw disposed();
    for (const [index, { isDead, stats }] of this.#threads.entries()) {
      if (!isDead) continue;
      this.#threads[index] = new Thread(this.#presentSetup());
      if (stats) this.#statsOfDead = total(stats, this.#statsOfDead);
    }
    return this.#threads.reduce((a, b) => (b.load < a.load ? b : a)).run(job, signal);
  }

  /** `merged` is the outcome of `partial`, and is what a replacement starts from. */
  updateConfig(partial: GuardConfig, merged: GuardConfig): void {
    // Only these two hold models, whose bytes `merged` lacks. An update replaces them whole.
    const { config } = this.#setup;
    const { detectors = config.detectors, mlModel = config.mlModel } = partial;
    this.#setup.config = { ...merged, detectors, mlModel };
    // A replacement was given the added examples among the configured ones, so the list must hold them too.
    const examples = partial.examples && this.#examples();
    this.change({ method: "updateConfig", argument: { ...partial, examples } });
  }

  change(change: Change): void {
    if (change.method === "addPattern")
      this.#setup.patterns.set(change.argument.id, change.argument);
    for (const thread of this.#threads) thread.change(change);
  }

  /** Adds the threads' counters to `own`. */
  stats(own: GuardStats): GuardStats {
    return [this.#statsOfDead, ...this.#threads.map(({ stats }) => stats)].reduce(total, own);
  }

  stop(): void {
    this.#isStopped = true;
    for (const thread of this.#threads) thread.stop(disposed());
  }
}
