// One large request leaves room for the others, in memory and in time.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { HOSTILE } from "../../tests/js/support/hostile.mjs";
import { bundleWorker, startDirect } from "./direct.mjs";
import { IMAGE_REQUESTS, memoryWithImages } from "./images.mjs";
import { KEY, onlyOn } from "./support.mjs";

const MIB = 2 ** 20;
const bundle = bundleWorker({ full: true });
after(() => bundle.remove());

for (const [name, request] of Object.entries(IMAGE_REQUESTS)) {
  test(
    `two 9.6 MB requests with images take under 100 MiB: ${name}`,
    onlyOn("workerd"),
    async (t) => {
      const { heap, buffers, wasm, isIntact } = await memoryWithImages(bundle, request);
      t.diagnostic(`heap ${heap}, buffers ${buffers}, wasm ${wasm}`);
      assert.ok(isIntact);
      assert.ok(heap + buffers + wasm < 100 * MIB);
    },
  );
}

test("other requests are answered in the middle of a long scan", async (t) => {
  const vars = {
    PROMPTSIEVE_CONFIG: '{"cascade":{"ml":[0,100]},"performance":{"maxMlWindows":64}}',
  };
  const worker = await startDirect(bundle, "http://127.0.0.1:0", vars, { limiters: false });
  t.after(() => worker.close());
  const scan = async (json) => {
    const init = { method: "POST", headers: { "x-promptsieve-key": KEY } };
    return (
      await fetch(`${worker.origin}/v1/scan`, { ...init, body: JSON.stringify(json) })
    ).json();
  };
  let verdict;
  const long = scan({ text: HOSTILE["decoy windows"](116_000), channel: "document" }).then(
    (given) => {
      verdict = given;
    },
  );
  let answered = 0;
  for (; !verdict; answered++) await (await fetch(`${worker.origin}/openapi.json`)).arrayBuffer();
  await long;
  assert.ok(verdict.layerResults.ml.evidence.windows >= 64);
  t.diagnostic(`${answered} answered meanwhile`);
  assert.ok(answered >= 10);
});
