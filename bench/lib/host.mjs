// The gateway, in workerd or on Node, and a mock provider, in a process of their own, and a client for them.

import { fork } from "node:child_process";
import { once } from "node:events";
import { Agent, request } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { installPackages } from "../../scripts/lib/install.mjs";
import { Failure, root } from "../../scripts/lib/shell.mjs";

/** @typedef {{ provided: number, cpuMs: number, residentBytes: number, heapBytes: number }} Usage */
/** @typedef {{ path: string, json?: unknown, headers?: Record<string, string> }} Call */
/** @typedef {Awaited<ReturnType<typeof startHost>>} Host */

export async function startHost({ limiters = true, on = "workerd" } = {}) {
  if (process.platform !== "linux")
    throw new Failure("this benchmark reads /proc, so it needs Linux");
  await installPackages("worker");
  const execPath = join(root, "worker/node_modules/.bin/node");
  const child = fork(join(root, "worker/test/host.mjs"), limiters ? [] : ["--no-limiters"], {
    execPath,
    env: { ...process.env, GATEWAY_HOST: on },
  });
  const exited = once(child, "exit");
  async function message() {
    const failed = exited.then(() => Promise.reject(new Failure("the gateway's host has stopped")));
    return (await Promise.race([once(child, "message"), failed]))[0];
  }
  const { key, adminKey, ...origins } = await message();
  const agent = new Agent({ keepAlive: true });
  const keys = { "x-promptsieve-key": key, "x-promptsieve-admin-key": adminKey };

  return {
    /**
     * @param {Call} call
     * @param {"gateway" | "provider"} to
     */
    async send({ path, json, headers }, to = "gateway") {
      const method = json === undefined ? "GET" : "POST";
      const all = { "content-type": "application/json", ...keys, ...headers };
      const body = JSON.stringify(json);
      const started = performance.now();
      const sent = request(origins[to] + path, { agent, method, headers: all }).end(body);
      /** @type {import("node:http").IncomingMessage} */
      const response = (await once(sent, "response"))[0];
      const reply = { status: response.statusCode, headers: response.headers };
      return { ...reply, body: await text(response), tookMs: performance.now() - started };
    },

    /** @returns {Promise<Usage>} */
    usage() {
      child.send("usage");
      return message();
    },

    async close() {
      agent.destroy();
      if (child.connected) child.disconnect();
      await exited;
    },
  };
}
