// Express middleware for a chat route.

import { checkRouteOptions, type RouteOptions, screenRoute } from "../adapters/chat-route.js";
import { type NodeResponse, rewriteResponse } from "../adapters/node-response.js";
import { Unreadable } from "../screening/body.js";
import type { Fields } from "../screening/paths.js";
import type { Screener } from "../screening/screen.js";
import { isPlainObject } from "../values.js";

/** The middleware's own type is loose, because Express infers the handler's types from it. */
interface ExpressRequest {
  method: string;
  headers: Record<string, string | string[] | undefined>;
}

/** Node's request is a stream, which has ended once a parser has read it. */
type Parsed = { body?: unknown; readableEnded?: boolean };

interface ExpressResponse {
  locals: object;
  setHeader(name: string, value: string): unknown;
  status(code: number): { json(body: unknown): unknown };
}

export type GuardChatOptions<Request = ExpressRequest> = RouteOptions<Request>;

function parsed({ body, readableEnded }: Parsed, hasBody: boolean): Fields {
  // Express 4's parsers leave `{}` for a body that is not theirs, and a later one would fill it in.
  const isPending =
    hasBody && readableEnded === false && isPlainObject(body) && Object.keys(body).length === 0;
  if (isPlainObject(body) && !isPending) return body;
  if (Array.isArray(body)) {
    throw new Unreadable(400, "invalid_input", "the body must be a JSON object");
  }
  const cure =
    "send application/json, and put express.json() or your form parser before guardChat()";
  throw new Unreadable(415, "unsupported_media_type", `the body was not parsed: ${cure}`);
}

/**
 * A blocked request gets a 400. The handler finds the verdict in `res.locals.promptsieve`.
 *
 * @example
 * app.post("/chat", express.json(), guardChat(guard), (req, res) => answer(req.body, res));
 */
export function guardChat<Request extends ExpressRequest = ExpressRequest>(
  guard: Screener,
  options: GuardChatOptions<Request> = {},
): (req: ExpressRequest, res: object, next: (error?: unknown) => void) => void {
  checkRouteOptions(guard, options);

  async function passes(req: Request & Parsed, res: ExpressResponse) {
    const sent = req.headers;
    const hasBody = "transfer-encoding" in sent || Number(sent["content-length"]) > 0;
    const { headers, screened, redacted, refusal } = await screenRoute<Request>(
      guard,
      options,
      req,
      {
        method: req.method,
        hasBody,
        isAnthropic: "anthropic-version" in sent,
        hasUnseen: /^multipart\//i.test(String(sent["content-type"])),
        read: () => parsed(req, hasBody),
      },
    );
    Object.assign(res.locals, { promptsieve: screened?.verdict });
    for (const [name, value] of Object.entries(headers)) res.setHeader(name, value);
    if (refusal) res.status(refusal.status).json(refusal.body);
    else if (screened) req.body = (redacted ?? screened).body;
    if (redacted) Object.assign(res.locals, { promptsieveMasks: redacted.masks });
    if (redacted?.rewriterFor)
      rewriteResponse(res as unknown as NodeResponse, redacted.rewriterFor);
    return !refusal;
  }

  // Express 4 does not look at a returned promise, and takes `next(undefined)` for success.
  return (req, res, next) => {
    passes(req as Request, res as ExpressResponse).then(
      (goesOn) => goesOn && next(),
      (error) =>
        next(error instanceof Error ? error : new Error("guardChat failed", { cause: error })),
    );
  };
}
