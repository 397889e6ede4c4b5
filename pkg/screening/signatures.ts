// A request whose signature covers its body can be passed or refused, but not edited.

export const SIGNED_ADVICE =
  "The request is signed, so nothing can be cut from it. Screen it before it is signed, or use an API key.";

/** Signature Version 4, in a header or in the query. It also covers the host and the path. */
export const isAwsSigned = (url: URL, headers: Headers) =>
  /^AWS4-/i.test(headers.get("authorization") ?? "") || url.searchParams.has("X-Amz-Signature");

/** Other schemes sign a digest of the body (RFC 9530). */
export const isSignedRequest = (url: URL, headers: Headers) =>
  isAwsSigned(url, headers) || headers.has("content-digest");
