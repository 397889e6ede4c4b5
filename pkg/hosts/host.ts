/** What differs between runtimes: how the `.wasm` file is reached. */
export interface Host {
  /** The file that ships beside this code. */
  bundled(): WebAssembly.Module | URL;
  open(location: string | URL): Promise<Response | Uint8Array>;
}
