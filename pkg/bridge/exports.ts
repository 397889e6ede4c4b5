/** The class that src/wasm/ exports. Everything but the text crosses as JSON. */
export interface Engine {
  /** `contextJson` may be empty. */
  detect(text: string, contextJson: string): string;
  checkText(text: string, contextJson: string, canWait: boolean): Check;
  checkMessages(messagesJson: string, contextJson: string): Check;
  redact(text: string): string;
  sanitize(text: string, contextJson: string): string;
  /** Only the full module has it. */
  tuner(): Tuner;
  stream(contextJson: string): Stream;
  canary(): string;
  exportState(contextJson: string): string;
  importState(stateJson: string): void;
  addPattern(patternJson: string): void;
  /** Gives the merged settings. */
  updateConfig(partialJson: string): string;
  stats(): string;
  versions(): string;
  clearCache(): void;
  warmUp(): void;
  maxInputLength(): number;
  free(): void;
}

/** Something that lives in the module's memory. */
export interface Owned {
  free(): void;
}

export interface Check extends Owned {
  poll(): string;
  settle(id: number, succeeded: boolean, result: string): void;
}

export interface Tuner extends Owned {
  addRow(text: string, channel: string, isAttack: boolean): boolean;
  addAnchor(text: string, channel: string, isAttack: boolean): void;
  /** Gives the tuning as JSON. */
  fit(seed: number): string;
}

export interface Stream extends Owned {
  push(piece?: string): string;
}

/** The exports of wasm-bindgen's glue, which serves one instance of the module. */
export interface Glue {
  Engine: new (configJson: string) => Engine;
  LoadedModel: new (
    id: number,
    onnx: Uint8Array,
    tokenizer: Uint8Array,
    labelsJson: string,
  ) => Owned;
  initSync(source: { module: WebAssembly.Module }): unknown;
  default(source: { module_or_path: WebAssembly.Module }): Promise<unknown>;
}
