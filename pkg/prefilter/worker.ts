// The code that runs in the Web Worker. The build points "promptsieve" at one variant's entry.

import { createGuard } from "promptsieve";
import { type ErrorData, errorToData } from "../errors.js";
import type { Channel, Guard, GuardConfig, Verdict } from "../types.js";

export interface Setup {
  config: GuardConfig;
  channel: Channel | undefined;
  wasm: string | undefined;
}

/** Each message is answered: the setup, which comes first, with no verdict, and a text with one. */
export type Reply = { verdict?: Verdict } | { error: ErrorData };

let guard: Guard;
let channel: Channel | undefined;

async function answer(message: Setup | string): Promise<Reply> {
  if (typeof message === "string") return { verdict: await guard.detect(message, { channel }) };
  guard = await createGuard(message.config, { wasm: message.wasm });
  channel = message.channel;
  return {};
}

self.onmessage = async ({ data }) => {
  self.postMessage(await answer(data).catch((error): Reply => ({ error: errorToData(error) })));
};
