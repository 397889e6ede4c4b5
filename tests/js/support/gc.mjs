import { setTimeout as sleep } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

setFlagsFromString("--expose-gc");
const gc = runInNewContext("gc");

/** Collects garbage, and lets the finalizers run. */
export async function collect() {
  for (let round = 0; round < 3; round++) {
    gc();
    await sleep(5);
  }
}
