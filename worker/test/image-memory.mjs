// Prints the Worker's memory with images as JSON, for bench/gateway.mjs, whose Node may be too old
// for wrangler.

import { bundleWorker } from "./direct.mjs";
import { IMAGE_REQUESTS, memoryWithImages } from "./images.mjs";

const bundle = bundleWorker({ full: true });
const measured = [];
for (const [name, request] of Object.entries(IMAGE_REQUESTS)) {
  measured.push({ name, ...(await memoryWithImages(bundle, request)) });
}
bundle.remove();
console.log(JSON.stringify(measured));
