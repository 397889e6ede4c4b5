// The Worker's memory while two requests with a large image each wait for the provider.

import { randomBytes } from "node:crypto";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { root } from "../../scripts/lib/shell.mjs";
import { saying, startDirect, startProvider } from "./direct.mjs";
import { inspect } from "./inspector.mjs";
import { KEY } from "./support.mjs";

const IMAGE_BYTES = 7_200_000;
/** One character beyond Latin-1 would double the size of a string that held the whole body. */
const QUESTION = "What is in this picture? 🙂";

export const IMAGE_REQUESTS = {
  OpenAI: {
    path: "/openai/v1/chat/completions",
    image: (data) => ({ type: "image_url", image_url: { url: `data:image/png;base64,${data}` } }),
  },
  "Anthropic, with a session and a user": {
    path: "/anthropic/v1/messages",
    image: (data) => ({ type: "image", source: { type: "base64", media_type: "image/png", data } }),
    headers: (i) => ({ "x-promptsieve-session": `s${i}`, "x-promptsieve-user": `u${i}` }),
  },
};

const WATCH = `
  import { watchMemories } from "./instances.mjs";
  export const memories = watchMemories();`;
const MAIN = `
  import { memories } from "./watch.js";
  import app from "./index.js";
  export * from "./index.js";
  export default app.get("/wasm-bytes", (c) => c.json(memories.at(-1).buffer.byteLength));`;

/** The same bundle, with a route that tells the size of the module's memory. */
async function watched(bundle) {
  const sources = {
    "main.js": MAIN,
    "watch.js": WATCH,
    "instances.mjs": await readFile(join(root, "tests/js/support/instances.mjs"), "utf8"),
  };
  const added = Object.entries(sources).map(([name, contents]) => ({
    type: "ESModule",
    path: join(bundle.folder, name),
    contents,
  }));
  return { ...bundle, modules: [...added, ...bundle.modules] };
}

/** In bytes. No collection is forced, so garbage counts, as it does against Cloudflare's limit. */
export async function memoryWithImages(bundle, { path, image, headers }) {
  const bodies = [0, 1].map(() => {
    const picture = image(randomBytes(IMAGE_BYTES).toString("base64"));
    const content = [{ type: "text", text: QUESTION }, picture];
    return JSON.stringify({ model: "m", messages: [{ role: "user", content }] });
  });
  const [arrived, bothArrived] = [[], Promise.withResolvers()];
  const provider = await startProvider((...exchange) => {
    if (arrived.push(exchange) === bodies.length) bothArrived.resolve();
  });
  const worker = await startDirect(
    await watched(bundle),
    provider.origin,
    {},
    { inspectorPort: 0 },
  );
  try {
    const replies = bodies.map(async (body, i) => {
      const all = { "content-type": "application/json", "x-promptsieve-key": KEY, ...headers?.(i) };
      const reply = await fetch(worker.origin + path, { method: "POST", headers: all, body });
      if (!reply.ok) throw new Error(`the proxy answered ${reply.status}: ${await reply.text()}`);
    });
    await Promise.race([bothArrived.promise, ...replies]);
    const usage = await inspect(worker, "Runtime.getHeapUsage");
    const wasm = await (await fetch(`${worker.origin}/wasm-bytes`)).json();
    for (const exchange of arrived) saying("A lantern.")(...exchange);
    await Promise.all(replies);
    const isIntact = arrived.every(([{ body }]) => bodies.includes(body));
    return { heap: usage.usedSize, buffers: usage.backingStorageSize, wasm, isIntact };
  } finally {
    await worker.close();
    provider.close();
  }
}
