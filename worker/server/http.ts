// The gateway's routes behind Node's HTTP server.

import { once } from "node:events";
import { createServer, type IncomingMessage, type Server } from "node:http";
import { getRequestListener } from "@hono/node-server";
import type { Hono } from "hono";
import type { AppEnv, Env } from "../src/env.js";
import { metrics, onCounts, requestMeter } from "./metrics.js";
import { openSite } from "./site.js";

/** Longer than load balancers keep a connection, so that none is closed as a request sets out on it. */
const KEEP_ALIVE_MS = 620_000;
const IDLE_CHECK_MS = 50;

/** Of a list, the last entry is the one that the nearest proxy wrote. The caller chose the others. */
function clientAddress({ headers, socket }: IncomingMessage, header: string | undefined): string {
  const told = header && `${headers[header] ?? ""}`.split(",").at(-1)?.trim();
  return told || (socket.remoteAddress ?? "unknown");
}

export function createHttpServer(
  app: Hono<AppEnv>,
  env: Env,
  addressHeader: string | undefined,
): Server {
  app.get("/metrics", metrics);
  const measure = requestMeter(app.routes.map(({ path }) => path));
  const serveSite = openSite();
  const serveApp = getRequestListener(
    (request, { incoming }) => {
      const address = clientAddress(incoming as IncomingMessage, addressHeader);
      return app.fetch(request, { ...env, onCounts, clientAddress: address });
    },
    // Its own Response does not pass for one everywhere. A client of HTTP/1.0 may name no host.
    { overrideGlobalObjects: false, hostname: "localhost" },
  );
  const server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, (request, response) => {
    measure(request, response);
    // A busy connection would otherwise bring requests for as long as a shutdown waits.
    if (!server.listening) response.shouldKeepAlive = false;
    if (!serveSite(request, response)) void serveApp(request, response);
  });
  return server;
}

/** Takes no new connection, and resolves when the open requests have ended. */
export async function drain(server: Server): Promise<void> {
  const timer = setInterval(() => server.closeIdleConnections(), IDLE_CHECK_MS);
  await once(server.close(), "close");
  clearInterval(timer);
}
