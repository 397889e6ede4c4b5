import { buildJs } from "./bundle.mjs";
import { buildGateway } from "./gateway.mjs";
import { installPackages } from "./install.mjs";
import { buildSite } from "./site.mjs";
import { buildWasm } from "./wasm.mjs";

/**
 * Brings dist/ up to date: the given modules, all the JavaScript and the site.
 * @param {import("./wasm.mjs").Variant[]} [variants]
 */
export async function buildPackage(variants = ["lite", "full"]) {
  await installPackages(".");
  for (const variant of variants) await buildWasm(variant);
  await buildJs();
  await buildGateway();
  await buildSite();
}
