// Runs the full Worker and a mock provider for bench/gateway.mjs, whose Node may be too old for
// wrangler. It sends its parent their addresses, and answers each message with what they have used.

import { on, once } from "node:events";
import { readFileSync } from "node:fs";
import { bundleWorker, saying, startDirect, startProvider } from "./direct.mjs";
import { ADMIN_KEY, KEY } from "./support.mjs";

/** Linux counts a process's CPU time in hundredths of a second. */
const TICK_MS = 10;

let provided = 0;
const answer = saying("Certainly. The parcel left on Friday, and should be with you tomorrow.");
const provider = await startProvider((request, response) => {
  provided++;
  const delayMs = Number(request.headers["x-mock-delay-ms"]);
  if (delayMs) setTimeout(answer, delayMs, request, response);
  else answer(request, response);
});
const bundle = bundleWorker({ full: true });
const limiters = !process.argv.includes("--no-limiters");
const worker = await startDirect(bundle, provider.origin, {}, { limiters, inspectorPort: 0 });

const proc = (pid, file) => readFileSync(`/proc/${pid}/${file}`, "utf8").trim();
const children = proc(process.pid, `task/${process.pid}/children`).split(" ");
const workerd = children.find((pid) => proc(pid, "comm") === "workerd");

async function heapBytes() {
  const url = new URL("/core:user:promptsieve", await worker.miniflare.getInspectorURL());
  const socket = new WebSocket(url);
  await once(socket, "open");
  const ask = async (method) => {
    socket.send(JSON.stringify({ id: 1, method }));
    for await (const [{ data }] of on(socket, "message")) {
      const { id, result, error } = JSON.parse(data);
      if (error) throw new Error(`${method}: ${error.message}`);
      if (id === 1) return result;
    }
  };
  // A snapshot collects the garbage, which would pass for a leak. workerd never answers collectGarbage.
  await ask("HeapProfiler.takeHeapSnapshot");
  const { usedSize } = await ask("Runtime.getHeapUsage");
  socket.close();
  return usedSize;
}

process.on("message", async () => {
  const [userTicks, systemTicks] = proc(workerd, "stat").split(" ").slice(13, 15).map(Number);
  process.send({
    provided,
    cpuMs: TICK_MS * (userTicks + systemTicks),
    residentBytes: 1024 * Number(/VmRSS:\s*(\d+)/.exec(proc(workerd, "status"))[1]),
    heapBytes: await heapBytes(),
  });
});
process.on("disconnect", async () => {
  await worker.close();
  provider.close();
  bundle.remove();
});
process.send({ gateway: worker.origin, provider: provider.origin, key: KEY, adminKey: ADMIN_KEY });
