// The dashboard and the playground, as Cloudflare's static assets would serve them.

import { createReadStream, readFileSync } from "node:fs";
import type { IncomingMessage, ServerResponse } from "node:http";
import { createRequire } from "node:module";
import { dirname, extname, join } from "node:path";
import { pipeline } from "node:stream";

/** A stretch of a file in dist/. The modules are served in parts, from where the library has them. */
interface Asset {
  file: string;
  start: number;
  bytes: number;
  etag: string;
  headers: Record<string, string>;
}

const TYPES: Record<string, string> = {
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".json": "application/json",
  ".svg": "image/svg+xml",
  ".png": "image/png",
  ".wasm": "application/wasm",
};

/** Gives a function that answers a request for a page or its files, and says whether it did. */
export function openSite(): (request: IncomingMessage, response: ServerResponse) => boolean {
  const manifest = createRequire(import.meta.url).resolve("promptsieve/package.json");
  const dist = join(dirname(manifest), "dist");
  // scripts/lib/site.mjs writes it. Only what it lists is served, so no path leads anywhere else.
  const listed = JSON.parse(readFileSync(join(dist, "site/assets.json"), "utf8"));
  const assets = new Map<string, Asset>(Object.entries(listed));

  return ({ method, url = "", headers }, response) => {
    if (method !== "GET" && method !== "HEAD") return false;
    const path = url.replace(/\?.*/s, "");
    if (assets.has(`${path}/index.html`)) {
      response.writeHead(307, { location: `${path}/` }).end();
      return true;
    }
    const asset = assets.get(path.replace(/\/$/, "/index.html"));
    if (!asset) return false;
    const { file, start, bytes, etag } = asset;
    const common = { etag, "cache-control": "no-cache", ...asset.headers };
    if (headers["if-none-match"] === etag) {
      response.writeHead(304, common).end();
      return true;
    }
    const type = TYPES[extname(file)] ?? "application/octet-stream";
    response.writeHead(200, { ...common, "content-type": type, "content-length": bytes });
    if (method === "HEAD" || bytes === 0) response.end();
    // A failure closes the connection, which is all that can still be said.
    else
      pipeline(
        createReadStream(join(dist, file), { start, end: start + bytes - 1 }),
        response,
        () => {},
      );
    return true;
  };
}
