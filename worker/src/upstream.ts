// The hop to the model provider. Only the configuration says where that is.

import { ApiError, logFailure } from "./errors.js";

/** RFC 9110, section 7.6.1. */
const HOP_BY_HOP = /^(connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade)$/;
/** Our key and ids, and what tells of the caller and of this hop. `cf-aig-` is for AI Gateway. */
const NOT_FORWARDED =
  /^(x-promptsieve-.*|cf-(?!aig-).*|x-forwarded-.*|x-real-ip|forwarded|host|cookie|expect|content-length)$/;
/** The provider neither speaks for us nor sets our CORS policy or cookies. */
const NOT_RETURNED = /^(x-promptsieve-.*|access-control-.*|alt-svc|set-cookie)$/;

/** Deployed, `fetch` gives these in place of an error when the host is down. 529 is Anthropic's own. */
const UNREACHABLE = new Set([520, 521, 522, 523, 524, 525, 526, 527, 530]);

function without(unwanted: RegExp, headers: Headers): Headers {
  const named =
    headers
      .get("connection")
      ?.toLowerCase()
      .split(/\s*,\s*/) ?? [];
  const isKept = (name: string) =>
    !HOP_BY_HOP.test(name) && !unwanted.test(name) && !named.includes(name);
  return new Headers([...headers].filter(([name]) => isKept(name)));
}

export function upstreamUrl(base: URL, requestUrl: string): URL {
  const { pathname, search } = new URL(requestUrl);
  let path = pathname.replace(/^\/[^/]*/, "");
  // A server that decodes these first could be led out of the base path.
  if (/%(2e|2f|5c|25)|\.\.;/i.test(path)) {
    throw new ApiError(400, "unscannable", "the path must not hold escaped dots or slashes");
  }
  const prefix = base.pathname.replace(/\/$/, "");
  // The version may be in the base URL, in the client's, or in both.
  if (prefix.endsWith("/v1")) path = path.replace(/^\/v1(?=\/)/, "");
  const url = new URL(base);
  url.pathname = prefix + path;
  url.search = [base.search.slice(1), search.slice(1)].filter(Boolean).join("&");
  return url;
}

export function forwardedHeaders(headers: Headers): Headers {
  const forwarded = without(NOT_FORWARDED, headers);
  // Compression would gather a stream's chunks into blocks.
  forwarded.set("accept-encoding", "identity");
  return forwarded;
}

export const sendUpstream: typeof fetch = async (url, init) => {
  let response: Response;
  try {
    response = await fetch(url, { ...init, redirect: "manual" });
  } catch (error) {
    if (init?.signal?.aborted) throw new ApiError(499, "aborted", "the caller hung up");
    logFailure("upstream", error);
    throw new ApiError(502, "upstream_failed", "the model provider could not be reached");
  }
  const { status, statusText } = response;
  if (UNREACHABLE.has(status)) {
    await response.body?.cancel();
    console.error(`upstream failed: ${status}`);
    throw new ApiError(
      502,
      "upstream_failed",
      `the model provider could not be reached (${status})`,
    );
  }
  const refuse = async (code: string, what: string) => {
    await response.body?.cancel();
    return new ApiError(502, code, `the model provider ${what}`, { "x-should-retry": "false" });
  };
  if (status >= 300 && status < 400 && status !== 304) {
    // Passed on, it would make the caller's client take our key to another host.
    throw await refuse("upstream_redirect", `answered ${status}, and redirects are not followed`);
  }
  const headers = without(NOT_RETURNED, response.headers);
  const encoding = headers.get("content-encoding") ?? "identity";
  if (encoding === "gzip" || encoding === "br") {
    // The runtime has decoded the body.
    headers.delete("content-encoding");
    headers.delete("content-length");
  } else if (encoding !== "identity") {
    throw await refuse("upstream_failed", "compressed its reply in a way that cannot be read");
  }
  return new Response(response.body, { status, statusText, headers });
};
