// Hono middleware for a chat route.

import { checkRouteOptions, type RouteOptions, screenRoute } from "../adapters/chat-route.js";
import { withoutCuts } from "../adapters/throwing.js";
import { PromptsieveError } from "../errors.js";
import { checkEncoding, readJson } from "../screening/body.js";
import { withEdits } from "../screening/edits.js";
import { rewrittenResponse } from "../screening/redaction/reply-body.js";
import type { Screener } from "../screening/screen.js";

/** What is used of Hono's `Context`. */
interface HonoContext {
  req: {
    raw: Request;
    bodyCache: object;
    arrayBuffer(): Promise<ArrayBuffer>;
    header(name: string): string | undefined;
  };
  res?: Response;
  set(key: never, value: never): void;
  header(name: string, value: string): void;
}

export type GuardChatOptions<C = HonoContext> = RouteOptions<C>;

function replaceBody({ req }: HonoContext, body: string): void {
  const headers = new Headers(req.raw.headers);
  headers.delete("content-length");
  req.raw = new Request(req.raw, { body, headers });
  req.bodyCache = {};
}

/**
 * A blocked request gets a 400. The handler finds the verdict in `c.get("promptsieve")`.
 *
 * @example
 * app.post("/chat", guardChat(guard), async (c) => answer(await c.req.json()));
 */
export function guardChat<C extends HonoContext = HonoContext>(
  guard: Screener,
  options: GuardChatOptions<C> = {},
): (c: HonoContext, next: () => Promise<void>) => Promise<Response | undefined> {
  checkRouteOptions(guard, options);

  return async (c, next) => {
    const { raw } = c.req;
    // Whatever read the body before, such as a validator, has a copy that cannot be cut.
    const wasRead = raw.bodyUsed || Object.keys(c.req.bodyCache).length > 0;
    const bytes = await (wasRead ? c.req : raw.clone()).arrayBuffer();
    let json = "";
    const own = wasRead ? withoutCuts(options) : options;
    const { headers, screened, redacted, refusal } = await screenRoute(guard, own, c as C, {
      method: raw.method,
      hasBody: bytes.byteLength > 0,
      isAnthropic: raw.headers.has("anthropic-version"),
      read() {
        checkEncoding(raw.headers);
        const read = readJson(bytes);
        json = read.json;
        return read.body;
      },
    });
    c.set("promptsieve" as never, screened?.verdict as never);
    if (refusal) return Response.json(refusal.body, { status: refusal.status, headers });
    if (wasRead && redacted?.edits.length) {
      const message =
        "the body has data to mask, but was read before: put guardChat() ahead of any validator";
      throw new PromptsieveError("invalid_config", message);
    }
    const rounds = [screened?.edits ?? [], redacted?.edits ?? []].filter(
      (edits) => edits.length > 0,
    );
    if (rounds.length > 0) replaceBody(c, rounds.reduce(withEdits, json));
    if (redacted) c.set("promptsieveMasks" as never, redacted.masks as never);
    await next();
    const answer = redacted?.rewriterFor && c.res;
    const rewriter = answer && redacted?.rewriterFor?.(answer.headers);
    if (answer && rewriter) {
      const response = rewrittenResponse(answer, rewriter);
      // Hono copies the headers of the response that it has onto a new one.
      c.res = undefined as never;
      c.res = response;
    }
    for (const [name, value] of Object.entries(headers)) c.header(name, value);
    return undefined;
  };
}
