// `/openai/*` and the like: the package's fetch wrapper, with the gateway's state and records.

import type { Handler } from "hono";
import { guardFetch } from "promptsieve/fetch";
import type { Provider } from "../../../pkg/screening/provider-errors.js";
import { isAwsSigned } from "../../../pkg/screening/signatures.js";
import { readBytes } from "../body.js";
import { deferred } from "../deferred.js";
import type { AppEnv } from "../env.js";
import { ApiError } from "../errors.js";
import { recordingGuard } from "../recording-guard.js";
import { RequestScanner } from "../request-scanner.js";
import { misconfigured } from "../settings.js";
import { getSetup } from "../setup.js";
import { forwardedHeaders, sendUpstream, upstreamUrl } from "../upstream.js";

/** Room for an image or two, within a Worker's memory. */
export const MAX_BODY_BYTES = 10_000_000;

export function proxy(provider: Provider): Handler<AppEnv> {
  return async ({ req: { raw: request }, env }) => {
    const { settings } = getSetup();
    const base = settings.upstreams[provider];
    if (!base) throw misconfigured(`${provider.toUpperCase()}_BASE_URL`, "is not set");
    if (request.headers.has("upgrade") && !/^h2c$/i.test(request.headers.get("upgrade") ?? "")) {
      throw new ApiError(400, "unscannable", "a WebSocket cannot be scanned; use HTTP");
    }
    if (isAwsSigned(new URL(request.url), request.headers)) {
      const cure = "use a Bedrock API key, or guardFetch in the client";
      throw new ApiError(
        400,
        "unscannable",
        `AWS's signature names this host, so Bedrock would refuse it; ${cure}`,
      );
    }
    const url = upstreamUrl(base, request.url);
    const ids = {
      sessionId: request.headers.get("x-promptsieve-session") ?? undefined,
      userId: request.headers.get("x-promptsieve-user") ?? undefined,
    };
    const sent = deferred<boolean>();
    const scanner = await RequestScanner.begin(env, provider, ids, sent.promise);
    const bytes = await readBytes(request, MAX_BODY_BYTES);

    const { guard, onVerdict, onQuarantine, seen } = recordingGuard(scanner);
    const guarded = guardFetch(guard, {
      ...settings.proxy,
      provider,
      fetch: (input, init) => {
        sent.resolve(true);
        return sendUpstream(input, init);
      },
      context: scanner.ids,
      onVerdict,
      onQuarantine,
    });
    const response = await guarded(url, {
      method: request.method,
      headers: forwardedHeaders(request.headers),
      body: bytes.length > 0 ? bytes : null,
      signal: request.signal,
    }).finally(() => sent.resolve(false));
    if (seen.isScanned) response.headers.set("x-promptsieve-id", scanner.verdictId);
    else scanner.record({ unscanned: 1 });
    if (settings.configB) response.headers.set("x-promptsieve-arm", scanner.arm);
    // Storage has had the provider's whole response time, so this seldom waits.
    const lacked = await scanner.lacked();
    if (lacked.length > 0) response.headers.set("x-promptsieve-lacked", lacked.join(","));
    return response;
  };
}
