// The settings and guards, made once. At global scope, loading and compiling count towards
// start-up and not towards a request's CPU time.

import { env } from "cloudflare:workers";
import { createGuard, type Guard, type GuardConfig, PromptsieveError } from "promptsieve";
import { config } from "../config.js";
import { misconfigured, readSettings, type Settings } from "./settings.js";

/** One of the two configurations of an A/B test. */
export type Arm = "a" | "b";

interface Gateway {
  settings: Settings;
  guards: Record<Arm, Guard>;
  /** Has no cache and no rules of the operator's, so that the self-test always does the same work. */
  probe: Guard;
}

async function guardFrom(name: string, settings: GuardConfig): Promise<Guard> {
  try {
    return await createGuard(settings);
  } catch (error) {
    if (!(error instanceof PromptsieveError)) throw error;
    const isJudge = error.message.includes("llmJudge") && "PROMPTSIEVE_JUDGE" in env;
    throw misconfigured(`${isJudge ? "PROMPTSIEVE_JUDGE" : name}: ${error.message}`);
  }
}

async function open(): Promise<Gateway> {
  const settings = readSettings({ ...env }, config);
  const a = await guardFrom("PROMPTSIEVE_CONFIG", settings.configA);
  const b = settings.configB ? await guardFrom("PROMPTSIEVE_CONFIG_B", settings.configB) : a;
  a.warmUp();
  const probe = await createGuard({
    layers: { ml: settings.configA.layers?.ml },
    performance: { cacheEnabled: false },
  });
  return { settings, guards: { a, b }, probe };
}

// A Worker that threw here could not say what is wrong, so each request is told.
const opened = await open().catch((error: Error) => error);

export function gateway(): Gateway {
  if (opened instanceof Error) throw opened;
  return opened;
}
