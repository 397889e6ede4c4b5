// Where the server listens.

import { lookup } from "node:dns/promises";
import { once } from "node:events";
import type { Server } from "node:http";
import { type AddressInfo, isIPv6 } from "node:net";
import { CliError } from "../../pkg/cli/exit.js";

export const isLoopback = (address: string) => /^((::ffff:)?127(\.\d+){3}|::1)$/.test(address);

/** The address that a name stands for, so that what is checked is what is listened on. */
export async function addressOf(host: string): Promise<string> {
  try {
    return (await lookup(host)).address;
  } catch {
    throw new CliError(`--host ${host} is neither an address nor a name that can be looked up`);
  }
}

const withPort = (address: string, port: number) =>
  `${isIPv6(address) ? `[${address}]` : address}:${port}`;

const CAUSES: Record<string, string> = {
  EADDRINUSE: "the port is in use; choose another with --port",
  EACCES: "permission denied; choose a --port above 1023",
  EADDRNOTAVAIL: "this machine has no such address; choose another --host",
};

/** Gives the origin, such as http://127.0.0.1:8787. */
export async function listen(server: Server, address: string, port: number): Promise<string> {
  try {
    await once(server.listen(port, address), "listening");
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    throw new CliError(`cannot listen on ${withPort(address, port)}: ${CAUSES[code] ?? message}`);
  }
  return `http://${withPort(address, (server.address() as AddressInfo).port)}`;
}

/** Whether a request to `url` would plainly come back to a server on this address and port. */
export function leadsBack(url: URL, address: string, port: number): boolean {
  const host = url.hostname.replace(/^\[(.*)\]$/, "$1");
  if (url.protocol !== "http:" || Number(url.port || 80) !== port || port === 0) return false;
  if (host === address) return true;
  const isEverywhere = address === "0.0.0.0" || address === "::";
  return host === "localhost"
    ? isEverywhere || isLoopback(address)
    : isEverywhere && isLoopback(host);
}
