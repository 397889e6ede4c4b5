// Calls to a Durable Object can fail, and can also never return.

import { ApiError, logFailure } from "../errors.js";
import { getSetup } from "../setup.js";

/** However alive an object is, its queue is not waited for any longer. */
const LONGEST_WAIT_MS = 90_000;

const LATE = Symbol();

async function orLate<T>(work: Promise<T>): Promise<T | typeof LATE> {
  const { storageTimeoutMs } = getSetup().settings;
  let timer!: ReturnType<typeof setTimeout>;
  const late = new Promise<typeof LATE>((resolve) => {
    timer = setTimeout(() => resolve(LATE), storageTimeoutMs);
  });
  try {
    return await Promise.race([work, late]);
  } finally {
    clearTimeout(timer);
  }
}

const timedOut = () => new DOMException("storage did not answer", "TimeoutError");

export async function inTime<T>(work: Promise<T>): Promise<T> {
  const result = await orLate(work);
  if (result === LATE) throw timedOut();
  return result;
}

/** For work that may rightly take long, such as asking a judge: waits while `ping` is answered. */
export async function whileAlive<T>(work: Promise<T>, ping: () => Promise<void>): Promise<T> {
  for (const deadline = Date.now() + LONGEST_WAIT_MS; Date.now() < deadline; ) {
    const result = await orLate(work);
    if (result !== LATE) return result;
    await inTime(Promise.race([work, ping()]));
  }
  throw timedOut();
}

/** For routes that have nothing to give without storage. */
export async function fromStorage<T>(read: () => Promise<T>): Promise<T> {
  try {
    return await inTime(read());
  } catch (error) {
    logFailure("storage", error);
    throw new ApiError(503, "storage_failed", "storage failed; try again");
  }
}
