// How far a module's download has come, and why it has stopped.

import { byId, notify } from "../shared/dom.js";
import { type Loading, moduleBytes, type Variant } from "./protocol.js";

export const megabytes = (bytes: number) => (bytes / 1e6).toFixed(1);

function troubleWith(loading: Loading, module: string): string {
  if (loading.stage === "failed") return `Could not load ${module}: ${loading.reason}`;
  if (loading.stage !== "stalled") return "";
  return `The download of ${module} has stalled. You can wait for it, or start it again.`;
}

export function showLoading(variant: Variant, loading: Loading): void {
  const module = `the ${variant} module`;
  const trouble = troubleWith(loading, module);
  byId("loading").hidden = loading.stage === "failed" || loading.stage === "ready";
  byId("retry").hidden = trouble === "";
  byId("load-error").classList.toggle("warn", loading.stage === "stalled");
  notify(byId("load-error"), trouble);

  const total = moduleBytes[variant] ?? 0;
  Object.assign(byId("progress"), {
    max: total,
    value: "bytes" in loading ? loading.bytes : total,
  });
  byId("progress-text").textContent =
    "bytes" in loading
      ? `Loading ${module}: ${megabytes(loading.bytes)} of ${megabytes(total)} MB`
      : `Starting ${module}`;
}
