// What callers and operators of the Worker depend on.

import { filesIn } from "../step.mjs";
import { captures, read } from "./source.mjs";

export function workerSurface() {
  const source = filesIn(["worker/src"]).map(read).join("\n");
  // The Worker's own tests hold this document to its real routes.
  const { paths } = JSON.parse(read("worker/openapi.json"));
  const names = {
    route: Object.entries(paths).flatMap(([path, methods]) =>
      Object.keys(methods).map((method) => `${path} ${method.toUpperCase()}`),
    ),
    variable: captures(source, /"(PROMPTSIEVE_[A-Z_]+|[A-Z]+_BASE_URL)"/g),
    binding: captures(read("worker/src/env.ts"), /^ {2}([A-Z_]+)\??: (?!string)/gm),
    header: captures(source, /"(x-promptsieve-[a-z-]*[a-z])"/g),
    class: captures(read("worker/src/index.ts"), /\b([A-Z]\w+)(?=,| \})/g),
    rpc: captures(read("worker/src/rpc.ts"), /^ {2}(?:async )?(\w+)\(/gm),
  };
  return Object.entries(names).flatMap(([kind, list]) =>
    list.map((one) => `worker ${kind} ${one}`),
  );
}
