// Masks and restores what an application's own chat route answers.

import { PromptsieveError } from "../errors.js";
import type { Writing } from "../screening/holdback.js";
import type { Fields } from "../screening/paths.js";
import type { Redaction } from "../screening/redaction/redaction.js";
import { ReplyRewriter } from "../screening/redaction/reply.js";
import {
  type BodyRewriter,
  eventsRewriter,
  jsonRewriter,
  type Rewritable,
  textRewriter,
} from "../screening/redaction/reply-body.js";
import { writingOf } from "../screening/replies.js";
import { framingOf } from "../screening/reply-streams.js";
import { writingOfSdk } from "./sdk-events.js";

/** Gives the rewriter for a reply with these headers, if it needs one. */
export type RewriterFor = (headers: Headers) => BodyRewriter | undefined;

/** The usual names for the next piece of text in an application's own events. */
const PIECES = ["delta", "token", "chunk", "text", "content", "response"];

function writingOfAny(event: Fields): Writing {
  const known = [writingOf(event), writingOfSdk(event)].find(
    ({ texts, ends }) => texts.length > 0 || ends?.length,
  );
  if (known) return known;
  const keys = PIECES.filter((key) => typeof event[key] === "string");
  return { texts: keys.map((key) => [`${event.type}/${key}/`, String(event[key]), [key]]) };
}

/** HTML is left alone, since a restored value would have to be escaped for its place in the page. */
export function routeRewriter(
  redaction: Redaction | undefined,
  masksReplies: boolean,
): RewriterFor | undefined {
  const rewriter = ReplyRewriter.of(redaction, masksReplies ? "all" : "none");
  if (!rewriter) return undefined;
  return (headers) => {
    const type = headers.get("content-type") ?? "text/plain";
    const framing = framingOf("openai", headers);
    const isJson = /^application\/([\w.-]+\+)?json\b/i.test(type);
    if (!framing && !isJson && !/^(text\/(plain|markdown)|application\/x-ndjson)\b/i.test(type))
      return undefined;
    if (!/^(identity)?$/i.test(headers.get("content-encoding") ?? "")) {
      const message =
        "a compressed reply cannot be masked or restored: put compression before guardChat()";
      throw new PromptsieveError("invalid_config", message);
    }
    if (framing)
      return eventsRewriter(rewriter as ReplyRewriter<Rewritable>, framing, writingOfAny);
    return isJson ? jsonRewriter(rewriter as ReplyRewriter<number>) : textRewriter(rewriter);
  };
}
