// What LiteLLM's generic guardrail sends and expects. It adds keys from release to release, so
// unknown ones are no error.

import { type Fields, isFields } from "../../../pkg/screening/paths.js";
import { ApiError } from "../errors.js";

export interface Call {
  isReply: boolean;
  /** LiteLLM puts each of the answer's `texts` back where the one of the same index came from. */
  texts: string[];
  /** The conversation in the shape of OpenAI's chat, whichever API the client used. */
  messages: unknown[];
  tools: unknown[];
  toolCalls: unknown[];
  hasImages: boolean;
  userId: unknown;
  /** Whether this release applies `structured_messages` in an answer. */
  takesMessages: boolean;
}

export type Answer =
  | { action: "NONE" }
  | { action: "BLOCKED"; blocked_reason: string }
  | {
      action: "GUARDRAIL_INTERVENED";
      texts: string[];
      tools?: unknown[];
      structured_messages?: unknown[];
    };

export const NONE: Answer = { action: "NONE" };

export const blocked = (reason: string): Answer => ({ action: "BLOCKED", blocked_reason: reason });

const invalid = (message: string) => new ApiError(400, "invalid_input", message);

/** The earliest release that is known to. One that does not would send the unchanged messages on. */
function takesMessages(version: unknown): boolean {
  const [major = 0, minor = 0] = `${version}`.split(".").map(Number);
  return major > 1 || (major === 1 && minor >= 108);
}

export function readCall(body: Fields): Call {
  const listAt = (key: string): unknown[] => {
    const list = body[key] ?? [];
    if (Array.isArray(list)) return list;
    throw invalid(`${key} must be a list or null`);
  };
  const { input_type: type, request_data: caller } = body;
  if (type !== "request" && type !== "response") {
    throw invalid('input_type must be "request" or "response"');
  }
  const texts = listAt("texts");
  const odd = texts.findIndex((text) => typeof text !== "string");
  if (odd >= 0) throw invalid(`texts[${odd}] must be a string`);
  return {
    isReply: type === "response",
    texts: texts as string[],
    messages: listAt("structured_messages"),
    tools: listAt("tools"),
    toolCalls: listAt("tool_calls"),
    hasImages: listAt("images").length > 0,
    // The key's own user is often a whole application, whose people would share one reputation.
    userId: (isFields(caller) && caller.user_api_key_end_user_id) || undefined,
    takesMessages: takesMessages(body.litellm_version),
  };
}
