// The page's end of a Web Worker. It has one question out at a time, so that typing builds no
// backlog, and gives only the answer to the newest.

import type { Answer, Loading, Question, Report, Variant } from "./protocol.js";

interface Listener {
  onLoading(): void;
  onAnswer(question: Question, answer: Answer): void;
}

interface Policy {
  createScriptURL(variant: Variant): string;
}
declare const trustedTypes: { createPolicy(name: string, rules: Policy): Policy } | undefined;

const scripts: Policy = {
  createScriptURL: (variant) => `/playground/${variant === "full" ? "full" : "lite"}/worker.js`,
};
/** The only Trusted Types policy that the CSP admits. It can name these two scripts and no other. */
const policy =
  typeof trustedTypes === "undefined" ? scripts : trustedTypes.createPolicy("scanner", scripts);

/** A download that brings nothing for this long counts as stalled. It may still go on. */
const STALL_MS = 8000;

export class Scanner {
  loading: Loading = { stage: "downloading", bytes: 0 };
  readonly #worker: Worker;
  readonly #listener: Listener;
  #wanted: Question | undefined;
  #sent: Question | undefined;
  #stallTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(variant: Variant, listener: Listener) {
    this.#listener = listener;
    this.#worker = new Worker(policy.createScriptURL(variant), { type: "module" });
    this.#worker.addEventListener("message", ({ data }) => this.#hear(data));
    this.#worker.addEventListener("error", ({ message }) =>
      this.#hear({ stage: "failed", reason: message || "its Web Worker did not start" }),
    );
    this.#setLoading(this.loading);
  }

  /** Ends the worker, and its download with it. Nothing more is heard from it. */
  stop(): void {
    this.#setLoading({ stage: "failed", reason: "it was stopped" });
  }

  /** Replaces the earlier question. Without a new one, that is just withdrawn. */
  ask(question?: Question): void {
    this.#wanted = question;
    if (!question || this.#sent || this.loading.stage !== "ready") return;
    this.#sent = question;
    this.#worker.postMessage(question);
  }

  #setLoading(loading: Loading): void {
    this.loading = loading;
    clearTimeout(this.#stallTimer);
    if (loading.stage === "failed") this.#worker.terminate();
    if (loading.stage !== "downloading") return;
    this.#stallTimer = setTimeout(() => this.#hear({ ...loading, stage: "stalled" }), STALL_MS);
  }

  #hear(report: Report): void {
    if ("stage" in report) {
      // Progress may still be on its way when the module has already been refused.
      if (this.loading.stage === "failed") return;
      this.#setLoading(report);
      this.#listener.onLoading();
    } else {
      const answered = this.#sent;
      this.#sent = undefined;
      if (answered && answered === this.#wanted) {
        this.#wanted = undefined;
        this.#listener.onAnswer(answered, report);
      }
    }
    this.ask(this.#wanted);
  }
}
