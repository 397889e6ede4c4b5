// The types of what src/wasm/ exports. docs/reference/architecture.md says why some values cross as JSON.

import type { PlainData } from "./arguments.js";

/** JSON text. */
type Json = string;

/** Something that lives in the module's memory. */
export interface Owned {
  free(): void;
}

/** One guard inside the module. A result of type `unknown` is for `plainResult`. */
export interface Engine extends Owned {
  detect(text: string, context: Json): Json;
  checkText(text: string, context: Json, canWait: boolean): Check;
  checkMessages(messages: Json, context: Json): Check;
  checkCuts(text: string, context: Json): Check;
  /** Whether anything has the action `redact`. */
  redacts(): boolean;
  redact(text: string, isConfiguredOnly: boolean): Json;
  findToMask(text: string, isConfiguredOnly: boolean): Json;
  maskStream(): Masker;
  sanitize(text: string, context: Json): Json;
  /** Only the full module has it. */
  tuner(hasEmbeddings: boolean): Tuner;
  stream(context: Json, onlyScans: boolean): Stream;
  canary(): string;
  exportState(ids: Json): Json;
  importState(state: PlainData): void;
  forget(ids: Json): void;
  addPattern(pattern: PlainData): void;
  addExample(example: PlainData): string;
  removeExample(id: string): boolean;
  /** Gives a list of all examples, or of the one with this id. */
  exportExamples(id?: string): Json;
  /** How many of them come from the config. */
  configuredExamples(): number;
  embed(text: string): Json;
  /** Gives the merged settings, without `examples`. */
  updateConfig(partial: PlainData): unknown;
  stats(): unknown;
  versions(): unknown;
  clearCache(): void;
  warmUp(): void;
  maxInputLength(): number;
}

/** A check that may have to wait for the host. */
export interface Check extends Owned {
  /** Does a slice of work. Gives the verdict, or the tasks to start and to cancel. */
  poll(): unknown;
  /** `result` is JSON when the task succeeded, and the reason when it did not. */
  settle(id: number, succeeded: boolean, result: string): void;
}

export interface Tuner extends Owned {
  addRow(text: string, channel: string, isAttack: boolean): boolean;
  addAnchor(text: string, channel: string, isAttack: boolean): void;
  /** Gives the tuning. */
  fit(seed: number): Json;
}

export interface Stream extends Owned {
  /** Takes a piece, or nothing at the end. */
  push(piece?: string): { text: string } | { verdict: Json };
}

export interface Masker extends Owned {
  push(piece: string, isLast: boolean): string;
}

/** The exports of wasm-bindgen's glue, which serves one instance of the module. */
export interface Glue {
  Engine: new (config: PlainData) => Engine;
  LoadedModel: new (
    id: number,
    onnx: Uint8Array,
    tokenizer: Uint8Array,
    labels: PlainData,
  ) => Owned;
  /** Whether a check of these messages would read a string that ends in `mark`. */
  readsMarked(messages: Json, mark: string): boolean;
  /** The paths at which a check of these messages reads text. */
  textPaths(messages: Json): Json;
  initSync(source: { module: WebAssembly.Module }): unknown;
  default(source: { module_or_path: WebAssembly.Module }): Promise<unknown>;
}
