// Hands a PDF to the thread that runs PDFium, and gives what the thread reports.

import { on } from "node:events";
import { Worker } from "node:worker_threads";
import { LIMITS, LimitError, overLimit } from "../limits.js";
import type { Report } from "./messages.js";

const WATCH_MS = 250;

/** Kept between files, as starting it takes longer than reading a short one. */
let idle: Worker | undefined;

export async function* reportsOn(bytes: Buffer) {
  const thread = idle ?? new Worker(new URL("./thread.js", import.meta.url));
  idle = undefined;
  thread.ref();
  const stall = new AbortController();
  let pageStart = process.cpuUsage();
  const timer = setInterval(() => {
    const { user, system } = process.cpuUsage(pageStart);
    if (user + system > LIMITS.pdfPageSeconds * 1e6) stall.abort();
  }, WATCH_MS);
  try {
    const messages = on(thread, "message", { signal: stall.signal });
    thread.postMessage(bytes);
    for await (const [report] of messages as AsyncIterable<[Report]>) {
      if (report.kind === "failed") throw new (report.isLimit ? LimitError : Error)(report.reason);
      if (report.kind === "done") {
        idle = thread;
        return;
      }
      yield report;
      pageStart = process.cpuUsage();
    }
  } catch (error) {
    throw stall.signal.aborted
      ? overLimit("has a page that takes", LIMITS.pdfPageSeconds, "seconds")
      : error;
  } finally {
    clearInterval(timer);
    if (idle === thread) thread.unref();
    else await thread.terminate();
  }
}
