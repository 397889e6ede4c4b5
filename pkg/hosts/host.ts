/** What differs between runtimes: how the `.wasm` file is reached, and randomness. */
export interface Host {
  /** The file that ships beside this code. */
  bundled(): WebAssembly.Module | URL;
  /** Where the module's random bytes come from. */
  readonly random: { getRandomValues(bytes: Uint8Array<ArrayBuffer>): unknown };
  open(location: string | URL): Promise<Response | Uint8Array>;
}
