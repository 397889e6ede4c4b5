import { WorkerEntrypoint } from "cloudflare:workers";
import type { Env } from "./env.js";
import { feedback, redact, scan } from "./operations.js";

/** The API for service bindings. Each method takes the body of its route, and needs no key. */
export class Promptsieve extends WorkerEntrypoint<Env> {
  scan(request: unknown) {
    return scan(this.env, "rpc", request);
  }

  redact(request: unknown) {
    return redact(request);
  }

  feedback(request: unknown) {
    return feedback(this.env, request);
  }
}
