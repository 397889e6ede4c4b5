// Runs the full gateway and a mock provider for bench/gateway.mjs, whose Node may be too old for
// wrangler. It sends its parent their addresses, and answers each message with what they have used.

import { readFileSync } from "node:fs";
import { bundleWorker, saying, startDirect, startProvider } from "./direct.mjs";
import { ADMIN_KEY, HOST, KEY } from "./hosts/common.mjs";
import { inspect } from "./inspector.mjs";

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
const gateway = worker.child?.pid ?? children.find((pid) => proc(pid, "comm") === "workerd");

async function heapBytes() {
  if (HOST === "node") {
    const headers = { "x-promptsieve-key": KEY };
    const metrics = await (await fetch(`${worker.origin}/metrics`, { headers })).text();
    return Number(/^nodejs_heap_size_used_bytes (\d+)/m.exec(metrics)[1]);
  }
  // A snapshot collects the garbage, which would pass for a leak. workerd never answers collectGarbage.
  const { usedSize } = await inspect(
    worker,
    "HeapProfiler.takeHeapSnapshot",
    "Runtime.getHeapUsage",
  );
  return usedSize;
}

process.on("message", async () => {
  const [userTicks, systemTicks] = proc(gateway, "stat").split(" ").slice(13, 15).map(Number);
  process.send({
    provided,
    cpuMs: TICK_MS * (userTicks + systemTicks),
    residentBytes: 1024 * Number(/VmRSS:\s*(\d+)/.exec(proc(gateway, "status"))[1]),
    heapBytes: await heapBytes(),
  });
});
process.on("disconnect", async () => {
  await worker.close();
  provider.close();
  bundle.remove();
});
process.send({ gateway: worker.origin, provider: provider.origin, key: KEY, adminKey: ADMIN_KEY });
