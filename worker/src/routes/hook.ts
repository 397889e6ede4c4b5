// `POST /v1/hook`: what `promptsieve hook` does, with a module that is already loaded.

import type { Handler } from "hono";
import { answerHook, ON_ERROR } from "../../../pkg/adapters/hook.js";
import { AGENTS, parseEvent } from "../../../pkg/adapters/hook-events.js";
import { knownFields, readBytes } from "../body.js";
import type { AppEnv } from "../env.js";
import { ApiError, logFailure } from "../errors.js";
import { recordingGuard } from "../recording-guard.js";
import { RequestScanner } from "../request-scanner.js";
import { getSetup } from "../setup.js";
import { MAX_BODY_BYTES } from "./proxy.js";

/** An agent's settings give an address and not a body, so the options are in the query. */
function optionsIn(query: Record<string, string>) {
  knownFields(query, ["agent", "onError", "scanPrompts"]);
  function choice<T extends string>(name: string, allowed: readonly T[]): T | undefined {
    const value = query[name] as T | undefined;
    if (value === undefined || allowed.includes(value)) return value;
    throw new ApiError(400, "invalid_input", `${name} must be one of ${allowed.join(", ")}`);
  }
  return {
    agent: choice("agent", AGENTS),
    onError: choice("onError", ON_ERROR),
    scanPrompts: choice("scanPrompts", ["true", "false"]) === "true",
  };
}

/** An agent lets the text through on any status but 200, so a failed scan is answered with that too. */
export const hook: Handler<AppEnv> = async ({ req, env }) => {
  const options = optionsIn(req.query());
  const event = parseEvent(new TextDecoder().decode(await readBytes(req.raw, MAX_BODY_BYTES)));
  const { mode, trustResults } = getSetup().settings.proxy;
  const wasSent = mode === "monitor" ? Promise.resolve(true) : undefined;
  const scanner = await RequestScanner.begin(env, "hook", {}, wasSent);
  const { guard, onVerdict, seen } = recordingGuard(scanner);
  const answer = await answerHook(() => guard, event, {
    ...options,
    monitor: mode === "monitor",
    trustResults,
    onVerdict,
    onFailure(error) {
      logFailure("hook", error);
      if (!seen.isScanned) scanner.record({ unscanned: 1 });
    },
  });
  const response = Response.json(answer ?? {});
  if (seen.isScanned) response.headers.set("x-promptsieve-id", scanner.verdictId);
  const lacked = await scanner.lacked();
  if (lacked.length > 0) response.headers.set("x-promptsieve-lacked", lacked.join(","));
  return response;
};
