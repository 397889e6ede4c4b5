/** The class that src/wasm/ exports. Everything but the text crosses as JSON. */
export interface Engine {
  /** `contextJson` may be empty. */
  detect(text: string, contextJson: string): string;
  addPattern(patternJson: string): void;
  updateConfig(partialJson: string): void;
  stats(): string;
  clearCache(): void;
  warmUp(): void;
  maxInputLength(): number;
  free(): void;
}

/** The exports of wasm-bindgen's glue, which serves one instance of the module. */
export interface Glue {
  Engine: new (configJson: string) => Engine;
  initSync(source: { module: WebAssembly.Module }): unknown;
  default(source: { module_or_path: WebAssembly.Module }): Promise<unknown>;
}
