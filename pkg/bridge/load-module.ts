// Gets the compiled module, once for each entry.

import { buildId } from "promptsieve:glue";
import { host } from "promptsieve:host";
import { invalid, messageOf, PromptsieveError } from "../errors.js";
import { tagOf } from "../values.js";
import { WasmModule } from "./wasm-module.js";

let loading: Promise<WasmModule> | undefined;

/** A failed load is forgotten, so that the next call can try again or name another source. */
export function loadModule(source: unknown): Promise<WasmModule> {
  loading ??= load(source === undefined ? host.bundled() : source).catch((error) => {
    loading = undefined;
    throw error;
  });
  return loading;
}

async function load(source: unknown): Promise<WasmModule> {
  try {
    const module = await compile(await source);
    // The glue fits one build only. Another might link, and then lack a layer without a word.
    const [section] = WebAssembly.Module.customSections(module, "promptsieve");
    const found = section ? new TextDecoder().decode(section) : "another module";
    if (found !== buildId) throw new Error(`this entry needs build ${buildId}, not ${found}`);
    return new WasmModule(module);
  } catch (cause) {
    if (cause instanceof PromptsieveError) throw cause;
    const hint = "createGuard(config, { wasm }) says where promptsieve.wasm is";
    const message = `cannot load the WebAssembly module: ${messageOf(cause)} (${hint})`;
    throw new PromptsieveError("load_failed", message, { cause });
  }
}

async function compile(source: unknown): Promise<WebAssembly.Module> {
  const tag = tagOf(source);
  if (tag === "WebAssembly.Module") return source as WebAssembly.Module;
  if (tag === "String" || tag === "URL") return compile(await host.open(source as string | URL));
  if (tag === "Response") return compileResponse(source as Response);
  if (tag === "ArrayBuffer" || ArrayBuffer.isView(source)) {
    return WebAssembly.compile(source as BufferSource);
  }
  const expected = "a WebAssembly.Module, bytes, a URL or a Response";
  throw invalid("invalid_config", "options.wasm", expected, source);
}

async function compileResponse(response: Response): Promise<WebAssembly.Module> {
  if (!response.ok) throw new Error(`${response.url || "the server"} answered ${response.status}`);
  // Streaming compiles during the download, but is refused under any other content type.
  const streams = response.headers.get("content-type") === "application/wasm";
  if (streams && typeof WebAssembly.compileStreaming === "function") {
    return WebAssembly.compileStreaming(response);
  }
  return WebAssembly.compile(await response.arrayBuffer());
}
