// Rewrites what a handler writes to Node's response, which has no stream to put a transform in.

import { joined } from "../screening/aws-events.js";
import { type BodyRewriter, STALE_HEADERS } from "../screening/redaction/reply-body.js";
import type { RewriterFor } from "./route-replies.js";

type Method = (...args: unknown[]) => unknown;

/** What is used of Node's `ServerResponse`. */
export interface NodeResponse {
  writeHead: Method;
  write: Method;
  end: Method;
  getHeader(name: string): unknown;
  setHeader(name: string, value: unknown): unknown;
  appendHeader(name: string, value: unknown): unknown;
  removeHeader(name: string): unknown;
}

const bytesOf = (chunk: unknown) =>
  chunk instanceof Uint8Array ? chunk : new TextEncoder().encode(String(chunk));
const isCallback = (argument: unknown) => typeof argument === "function";

/** `writeHead` takes an object, or names and values in turn. */
function setHeaders(res: NodeResponse, given: unknown): void {
  if (!Array.isArray(given)) {
    for (const [name, value] of Object.entries(given ?? {})) res.setHeader(name, value);
    return;
  }
  const list = given.flatMap((item, index) =>
    Array.isArray(given[0]) ? [item] : index % 2 ? [] : [[item, given[index + 1]]],
  );
  for (const [name] of list) res.removeHeader(name);
  for (const [name, value] of list) res.appendHeader(name, value);
}

export function rewriteResponse(res: NodeResponse, rewriterFor: RewriterFor): void {
  const { writeHead, write, end } = res;
  let isChosen = false;
  let rewriter: BodyRewriter | undefined;

  /** The type is known by the first write, and the length must go before the headers do. */
  function choose(): void {
    if (isChosen) return;
    isChosen = true;
    const names = ["content-type", "content-encoding"].filter((name) => res.getHeader(name));
    rewriter = rewriterFor(
      new Headers(names.map((name): [string, string] => [name, String(res.getHeader(name))])),
    );
    if (rewriter) for (const name of STALE_HEADERS) res.removeHeader(name);
  }

  res.writeHead = (status, ...rest) => {
    setHeaders(
      res,
      rest.find((argument) => typeof argument === "object"),
    );
    choose();
    return writeHead.call(res, status, ...rest.filter((argument) => typeof argument === "string"));
  };
  res.write = (...args) => {
    choose();
    if (!rewriter) return write.apply(res, args);
    return write.call(res, rewriter.push(bytesOf(args[0])), ...args.filter(isCallback));
  };
  res.end = (...args) => {
    choose();
    const own = rewriter;
    if (!own) return end.apply(res, args);
    // After an error here, the error handler's own answer goes out as it is.
    rewriter = undefined;
    const last = args[0] && !isCallback(args[0]) ? [own.push(bytesOf(args[0]))] : [];
    return end.call(res, joined([...last, own.push()]), ...args.filter(isCallback));
  };
}
