// LiteLLM's generic guardrail: the proxies' screening, with LiteLLM doing the forwarding.

import type { Handler } from "hono";
import type { Guard } from "promptsieve";
import { readJson } from "../../../pkg/screening/body.js";
import { withValues } from "../../../pkg/screening/edits.js";
import { failureOf } from "../../../pkg/screening/failures.js";
import { Holdback } from "../../../pkg/screening/holdback.js";
import { Redaction } from "../../../pkg/screening/redaction/redaction.js";
import { replyFailure, textsInReply } from "../../../pkg/screening/replies.js";
import { screen } from "../../../pkg/screening/screen.js";
import { readBytes } from "../body.js";
import { deferred } from "../deferred.js";
import type { AppEnv } from "../env.js";
import { type Answer, blocked, type Call, NONE, readCall } from "../litellm/call.js";
import { GuardedRequest } from "../litellm/request.js";
import { recordingGuard } from "../recording-guard.js";
import { RequestScanner } from "../request-scanner.js";
import { getSetup } from "../setup.js";
import { MAX_BODY_BYTES } from "./proxy.js";

const isMonitoring = () => getSetup().settings.proxy.mode === "monitor";

/** The reply comes in another call, so no mask can be restored. */
const redactionFor = (guard: Guard) =>
  Redaction.begin(guard, { mode: getSetup().settings.proxy.mode });

async function guardRequest(scanner: RequestScanner, call: Call): Promise<Answer> {
  const { proxy } = getSetup().settings;
  const { guard, seen, ...listeners } = recordingGuard(scanner);
  const request = new GuardedRequest(call);
  try {
    const found = request.find(proxy.trustSystem);
    const options = { ...proxy, ...listeners };
    const { refusal, edits, body } = await screen(guard, request.body, found, options, scanner.ids);
    if (refusal) return blocked(refusal.message);
    // Trust is about attacks, so the system prompt is masked too.
    const masks = redactionFor(guard)?.mask(body, request.find(false, body).parts) ?? [];
    return request.answer([...edits, ...masks], withValues(body, masks));
  } catch (error) {
    if (!seen.isScanned) scanner.record({ unscanned: 1 });
    const failure = failureOf(error);
    if (!failure || failure.status >= 500) throw error;
    // The fault is the client's. LiteLLM would take an error for ours, and can be set to pass over those.
    return isMonitoring() ? NONE : blocked(`promptsieve cannot scan this: ${failure.message}`);
  }
}

async function guardReply(scanner: RequestScanner, { texts, toolCalls }: Call): Promise<Answer> {
  const { guards, settings } = getSetup();
  const guard = guards[scanner.arm];
  const calls = textsInReply({ choices: [{ message: { tool_calls: toolCalls } }] }) ?? [];
  const options = { mode: settings.proxy.mode, onVerdict: scanner.recordReply.bind(scanner) };
  try {
    await new Holdback(guard, options, {}).push(null, { texts: [], wholes: [...texts, ...calls] });
    if (!redactionFor(guard)) return NONE;
    const masked = texts.map((text) => guard.redact(text, { scope: "configured" }).text);
    const isChanged = masked.some((text, index) => text !== texts[index]);
    return isChanged ? { action: "GUARDRAIL_INTERVENED", texts: masked } : NONE;
  } catch (error) {
    if (!failureOf(error)) throw error;
    return blocked(replyFailure(error).message);
  }
}

export const litellm: Handler<AppEnv> = async ({ req, env }) => {
  const call = readCall(readJson(await readBytes(req.raw, MAX_BODY_BYTES)).body);
  // A streamed reply comes again every few words, which must not use up its user's rate limit.
  const ids = call.isReply ? {} : { userId: call.userId };
  const sent = deferred<boolean>();
  const scanner = await RequestScanner.begin(env, "litellm", ids, sent.promise);
  const answer = await (call.isReply ? guardReply : guardRequest)(scanner, call).catch((error) => {
    sent.resolve(false);
    throw error;
  });
  sent.resolve(answer.action !== "BLOCKED");
  const lacked = await scanner.lacked();
  const headers = new Headers({ "x-promptsieve-id": scanner.verdictId });
  if (lacked.length > 0) headers.set("x-promptsieve-lacked", lacked.join(","));
  return Response.json(answer, { headers });
};
