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

export class Scanner {
  loading: Loading = { stage: "downloading", bytes: 0 };
  readonly #worker: Worker;
  readonly #listener: Listener;
  #wanted: Question | undefined;
  #sent: Question | undefined;

  constructor(variant: Variant, listener: Listener) {
    this.#listener = listener;
    this.#worker = new Worker(policy.createScriptURL(variant), { type: "module" });
    this.#worker.addEventListener("message", ({ data }) => this.#hear(data));
    this.#worker.addEventListener("error", ({ message }) =>
      this.#hear({ stage: "failed", reason: message || "its Web Worker did not start" }),
    );
  }

  /** Replaces the earlier question. Without a new one, that is just withdrawn. */
  ask(question?: Question): void {
    this.#wanted = question;
    if (!question || this.#sent || this.loading.stage !== "ready") return;
    this.#sent = question;
    this.#worker.postMessage(question);
  }

  #hear(report: Report): void {
    if ("stage" in report) {
      // Progress may still be on its way when the module has already been refused.
      if (this.loading.stage === "failed") return;
      this.loading = report;
      if (report.stage === "failed") this.#worker.terminate();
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
