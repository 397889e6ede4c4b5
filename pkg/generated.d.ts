// Modules that scripts/lib/bundle.mjs supplies, differently for each variant and host.

/** wasm-bindgen's glue, inside a function so that it can be instantiated more than once. */
declare module "promptsieve:glue" {
  /** Also stored in the `.wasm` file that this glue was generated for. */
  export const buildId: string;
  export function createGlue(
    registry: FinalizationRegistryConstructor | undefined,
  ): import("./bridge/exports.js").Glue;
}

/** One of the files in hosts/. */
declare module "promptsieve:host" {
  export const host: import("./hosts/host.js").Host;
}

declare module "*.wasm" {
  const compiled: WebAssembly.Module;
  export default compiled;
}
