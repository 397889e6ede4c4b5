// The types of `promptsieve/worker`, written by hand so that the objects' methods stay private.

import { DurableObject, WorkerEntrypoint } from "cloudflare:workers";
import type { GuardConfig, Signal, Verdict } from "promptsieve";

/** Each must be exported by your Worker, and bound in its wrangler.toml. */
export declare class Conversation extends DurableObject {}
export declare class Reputation extends DurableObject {}
export declare class Counters extends DurableObject {}
export declare class Reviews extends DurableObject {}

/** The API for service bindings. Each method takes the body of its route. */
export declare class Promptsieve extends WorkerEntrypoint {
  scan(
    request: { texts: string[] } & Record<string, unknown>,
  ): Promise<{ verdicts: (Verdict & { id: string })[] }>;
  scan(request: Record<string, unknown>): Promise<Verdict & { id: string }>;
  redact(request: { text: string }): Promise<{ text: string; signals: Signal[] }>;
  feedback(request: Record<string, unknown>): Promise<{ id: string; textStored: boolean }>;
}

/**
 * Gives the guards settings that do not fit in a variable, such as rule packs, a tuning or detectors of
 * your own. Await it at the top level of your Worker. The keys of PROMPTSIEVE_CONFIG replace these.
 */
export declare function configure(config: GuardConfig): Promise<void>;

declare const gateway: {
  fetch(request: Request, env: object, context?: object): Response | Promise<Response>;
};
export default gateway;
