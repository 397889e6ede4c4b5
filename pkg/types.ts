/// <reference lib="esnext.disposable" preserve="true" />

/** Where a text comes from: a user, content read on a user's behalf, or the model's reply. */
export type Channel = "prompt" | "document" | "output";

/** What is known about a text besides its words. */
export interface Context {
  /** Defaults to `"prompt"`. */
  channel?: Channel | undefined;
  sessionId?: string | undefined;
  userId?: string | undefined;
  userRole?: string | undefined;
  applicationType?: string | undefined;
  /** What the user asked for, when the text is a document. */
  task?: string | undefined;
  systemPrompt?: string | undefined;
  /** Makes `detect` and `detectBatch` reject with the code `aborted`. */
  signal?: AbortSignal | undefined;
}

/** The answer for one text. */
export interface Verdict {
  decision: "allow" | "warn" | "block";
  blocked: boolean;
  /** `confirmed` means that a high-precision signature matched. */
  severity: "safe" | "suspicious" | "likely" | "confirmed";
  /** From 0 to 100. By default a text is warned from 30 and blocked from 70. */
  riskScore: number;
  /** From 0 to 1: the estimated chance that `blocked` is right. */
  confidence: number;
  /** A sentence or two for a person. */
  explanation: string;
  signals: Signal[];
  /** Each layer that ran, under its name in the configuration. */
  layerResults: Record<string, LayerResult>;
  /** False when a budget or a failure left out a check that was due. */
  complete: boolean;
  latencyMs: number;
}

/** What one layer made of a text. */
export interface LayerResult {
  /** From 0 to 1. */
  score: number;
  triggered: boolean;
  signalIds: string[];
  latencyMs: number;
  evidence?: Record<string, unknown>;
  error?: string;
}

/** One piece of evidence. */
export interface Signal {
  id: string;
  name: string;
  category: string;
  /** In points, from 0 to 100. */
  weight: number;
  /** In UTF-16 units, so `text.slice(start, end)` is the evidence. */
  matchSpan?: { start: number; end: number };
  /** The decodings that exposed it, such as `["base64"]`. */
  via?: string[];
}

/** A rule of your own. */
export interface CustomPattern {
  id: string;
  name: string;
  category: string;
  /**
   * A string is a literal phrase, matched after normalization. A `RegExp` keeps its flags and is
   * tried on the original and the normalized text; `{ source, flags }` is its form in JSON.
   */
  patterns: readonly (string | RegExp | { source: string; flags: string })[];
  /** From 0 to 100. A text that matches has at least this risk score. */
  weight: number;
  description?: string | undefined;
}

/** A logistic model over the 29 named features. */
export interface LinearModel {
  weights: readonly number[];
  bias: number;
  threshold: number;
  normalization?: { mean: readonly number[]; std: readonly number[] };
  feature_names?: readonly string[];
  version?: unknown;
  model_type?: unknown;
  metrics?: unknown;
  dataset?: unknown;
  feature_importance?: unknown;
}

/** Rules in the format of the built-in ones, which docs/rules.md describes. */
export interface RulePack {
  /** Always 1. It is typed loosely so that a pack imported from a JSON file fits. */
  format: number;
  name: string;
  version: string;
  terms?: Record<string, unknown>;
  rules: readonly {
    id: string;
    name: string;
    category: string;
    family?: string;
    weight: number;
    precise?: boolean;
    channels?: readonly string[];
    description?: string;
    patterns: readonly unknown[];
    unless?: readonly unknown[];
    match?: readonly unknown[];
    noMatch?: readonly unknown[];
  }[];
}

/** Every key may be left out, and `undefined` counts as left out. */
type Settings<T> = { [Key in keyof T]?: T[Key] | undefined };

type Layer = "heuristic" | "statistical" | "linear" | "ml" | "llmJudge";

/** A guard's settings. An unknown key or a bad value is an error that names it. */
export type GuardConfig = Settings<{
  /** Explicit settings win over the preset. */
  preset: "paranoid" | "balanced" | "permissive";
  layers: Settings<Record<Layer, boolean>>;
  /** How the layers' results are joined. */
  combine: "cascade" | "any" | "all" | "majority" | "weighted";
  /** Each layer's share under `combine: "weighted"`. */
  weights: Record<string, number>;
  warnThreshold: number;
  blockThreshold: number;
  /** The risk scores between which each of the costly layers is asked. */
  cascade: Settings<Record<"ml" | "llmJudge", readonly [low: number, high: number]>>;
  customPatterns: readonly CustomPattern[];
  /** Phrases to mask. The rest of the text is still judged. */
  allowlist: readonly string[];
  performance: Settings<{
    /** In UTF-16 units. */
    maxInputLength: number;
    maxMlWindows: number;
    cacheEnabled: boolean;
    cacheTtlMs: number;
    cacheMaxEntries: number;
  }>;
  /** Replaces the built-in logistic model; `null` brings that back. */
  linearModel: LinearModel | null;
  rulePacks: readonly RulePack[];
  /** Judges several copies of a text, each with random parts dropped; `null` turns that off. */
  smoothing: Settings<{ copies: number; dropRate: number; seed: number }> | null;
}>;

/** A guard's counters. */
export interface GuardStats {
  checks: number;
  blocked: number;
  warned: number;
  allowed: number;
  cacheHits: number;
  meanLatencyMs: number;
  /** Hits by the id of the rule or pattern. */
  hitsByPattern: Record<string, number>;
}

/** A configured detector. It stays usable after any error. */
export interface Guard {
  /** Judges one text. */
  detect(text: string, context?: Context): Promise<Verdict>;
  /** Judges one text with the local layers, without a promise. */
  detectSync(text: string, context?: Context): Verdict;
  /** Judges texts in order, and lets other tasks run now and then. */
  detectBatch(texts: readonly string[], context?: Context): Promise<Verdict[]>;
  addPattern(pattern: CustomPattern): void;
  /** Changes the given settings and keeps the others. After an error nothing has changed. */
  updateConfig(partial: GuardConfig): void;
  getStats(): GuardStats;
  clearCache(): void;
  /** Compiles every rule and runs the model once, so that the first text does not pay for it. */
  warmUp(): void;
  /** Frees the guard's memory now. Calling it again does nothing. */
  dispose(): void;
  /** The same as `dispose`, for `using`. */
  [Symbol.dispose](): void;
}

/** Spelled `object` because Node's types do not declare `WebAssembly.Module`. */
type CompiledModule = object;

/** The `.wasm` file in any form. In Node a string may be a path. */
export type WasmSource = CompiledModule | ArrayBuffer | Uint8Array | Response | URL | string;

/** How the module is loaded. */
export interface LoadOptions {
  /** Used instead of the file beside the package's code, unless the module is already loaded. */
  wasm?: WasmSource | PromiseLike<WasmSource> | undefined;
}
