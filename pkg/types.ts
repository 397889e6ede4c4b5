/// <reference lib="esnext.disposable" preserve="true" />

/** Where a text comes from: a user, content read on a user's behalf, or the model's reply. */
export type Channel = "prompt" | "document" | "output";

/** What is known about a text besides its words. */
export interface Context {
  /** Defaults to `"prompt"`. */
  channel?: Channel | undefined;
  /** Prompts with the same id are judged as the turns of one conversation. */
  sessionId?: string | undefined;
  /** Blocked prompts lower this user's thresholds for a while. */
  userId?: string | undefined;
  userRole?: string | undefined;
  applicationType?: string | undefined;
  /** What the user asked for, when the text is a document. */
  task?: string | undefined;
  /** What the `promptLeak` detector looks for in a reply. */
  systemPrompt?: string | undefined;
  /** What the `canary` detector looks for in a reply. */
  canary?: string | undefined;
  /** Makes the async methods reject with the code `aborted`. */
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
  /** Which string it is in, when the input was messages, such as `[2, "content", 0, "text"]`. */
  path?: (string | number)[];
  /** How that string was read, when the input was messages. */
  channel?: Channel;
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
  /** A match is then masked with the `id` in capitals, and `weight` does not count. */
  action?: "redact" | undefined;
}

/** A text whose right verdict you know, in the form of a row for `promptsieve eval`. docs/guides/examples.md has the details. */
export interface Example {
  /** A sentence, a whole request or a document. */
  text: string;
  /** 1 blocks a text with a stretch like it. 0 clears the stretch that is like it. */
  label: 0 | 1;
  /** The one channel that it holds for. By default it holds for all. */
  channel?: Channel | undefined;
  /** The id of its signals. By default one is made from the three fields above. */
  id?: string | undefined;
  /** From `exportExamples`, to spare the encoder's work. */
  embedding?: SavedEmbedding | undefined;
}

/** Plain JSON data. One of another format, model or text is made anew from the text. */
export interface SavedEmbedding {
  format: number;
  /** The `embeddings` of `getVersions()` that made it. */
  model: string;
  data: string;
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

/** The parsed contents of a file from `promptsieve tune`, which docs/guides/tuning.md describes. */
export interface Tuning {
  /** Always 1. It is typed loosely so that a tuning imported from a JSON file fits. */
  format: number;
  /** The `model` of `getVersions()` that it was fitted on. */
  model: string;
  maxShift: number;
  prompt: { buckets: readonly number[]; weights: readonly number[] };
  document: { buckets: readonly number[]; weights: readonly number[] };
  /** Weights on a prompt's embedding, which stand in for `prompt` where that model is at hand. */
  embeddings?: { model: string; weights: readonly number[] };
}

/** Rules in the format of the built-in ones, which docs/reference/rules.md describes. */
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
    /** A match is at least a warning at the default thresholds, whatever the models say. */
    warns?: boolean;
    /** The rule counts only in text that a reader would not see. */
    onlyHidden?: boolean;
    channels?: readonly string[];
    description?: string;
    patterns: readonly unknown[];
    unless?: readonly unknown[];
    match?: readonly unknown[];
    noMatch?: readonly unknown[];
  }[];
}

/** What a triggered detector does to the verdict. `redact` is for `pii` and `secrets`, and leaves it as it is. */
export type Action = "block" | "warn" | "report" | "redact";

/** How several opinions become one. */
export type Vote = "any" | "all" | "majority" | "weighted";

/** A detector of your own. */
export interface Detector {
  name: string;
  /** `"block"` by default. */
  action?: Action | undefined;
  /** Its weight in a group's weighted vote. */
  weight?: number | undefined;
  /** How long an async detector may take: 5,000 by default. */
  timeoutMs?: number | undefined;
  detect(text: string, context: Context): DetectorResult | PromiseLike<DetectorResult>;
}

export interface DetectorResult {
  triggered: boolean;
  /** From 0 to 1. */
  confidence?: number | undefined;
  spans?: readonly { start: number; end: number }[] | undefined;
  evidence?: Record<string, unknown> | undefined;
}

/** A Hugging Face classifier, as `python -m train.export_classifier` writes it. */
export interface Model {
  onnx: Uint8Array | ArrayBuffer;
  /** `tokenizer.json`, as bytes, text or parsed. */
  tokenizer: Uint8Array | ArrayBuffer | string | Record<string, unknown>;
  /** The name of each output: a list, or Hugging Face's `id2label`. */
  labels: readonly string[] | Record<string, string>;
  /** The labels that count. By default the last one, all with `multiLabel`, or every kind of entity. */
  flag?: readonly string[] | undefined;
  /** The probability from which they count: 0.5 by default. */
  threshold?: number | undefined;
  /** Each label has its own sigmoid. */
  multiLabel?: boolean | undefined;
}

interface BuiltinOptions {
  pii: { model: Model; types: readonly ("email" | "phone" | "ssn" | "card" | "iban" | "ip")[] };
  secrets: object;
  profanity: { words: readonly string[] };
  toxicity: {
    threshold: number;
    categories: readonly ("hate" | "threat" | "insult" | "obscene")[];
  };
  language: { expected: readonly string[] };
  length: { minChars: number; maxChars: number };
  encoding: object;
  tokens: object;
  canary: { tokens: readonly string[] };
  promptLeak: { minWords: number };
  links: { allowedHosts: readonly string[] };
}

type Entry<Name extends string> = { name: Name } & Settings<{ action: Action; weight: number }>;

/** One entry of `detectors`: a built-in one, a model, your own, or a group that votes. */
export type DetectorSpec =
  | keyof BuiltinOptions
  | {
      [Name in keyof BuiltinOptions]: Entry<Name> & Settings<BuiltinOptions[Name]>;
    }[keyof BuiltinOptions]
  | (Entry<string> & { model: Model })
  | Detector
  | (Entry<string> & { detectors: readonly DetectorSpec[]; combine: Vote });

/** A language model that is asked when the local layers are unsure. docs/guides/judge.md has the defaults. */
export type Judge = { provider: "openai" | "anthropic" | "llama-guard"; model: string } & Settings<{
  baseUrl: string;
  apiKey: string;
  prompt: "general" | "jailbreak" | "exfiltration" | "injection";
  /** Your own policy, which replaces `prompt`. */
  policy: string;
  timeoutMs: number;
  maxTokens: number;
  /** From 0 to 2. None is sent by default. Give a local model 0. */
  temperature: number;
  weight: number;
  fetch: typeof fetch;
  /** Whether the local decision stands when it gives no answer, or the text is blocked. */
  onError: "local" | "block";
  maxRetries: number;
  maxConcurrency: number;
  maxCallsPerMinute: number;
  cacheTtlMs: number;
}>;

/** Conversations and reputations, as plain JSON data. Store it as it is. */
export interface GuardState {
  version: number;
  sessions: Record<string, unknown>;
  users: Record<string, unknown>;
}

/** A message in OpenAI's, Anthropic's, Gemini's or Converse's shape, or an item of OpenAI's Responses API. */
export type Message =
  | { role: string; content?: unknown }
  | { parts?: unknown }
  | { type?: string | null }
  | Record<string, unknown>;

/** Every key may be left out, and `undefined` counts as left out. */
type Settings<T> = { [Key in keyof T]?: T[Key] | undefined };

type Layer = "heuristic" | "statistical" | "linear" | "ml" | "llmJudge";

/** A guard's settings. An unknown key or a bad value is an error that names it. */
export type GuardConfig = Settings<{
  /**
   * A ready-made pair of thresholds: `"paranoid"`, `"balanced"` or `"permissive"`.
   * @default "balanced"
   */
  preset: "paranoid" | "balanced" | "permissive";
  /** Switches off any of `heuristic`, `statistical`, `linear`, `ml` and `llmJudge` that you set to `false`. */
  layers: Settings<Record<Layer, boolean>>;
  /**
   * How the layers' scores become one risk score.
   * @default "cascade"
   */
  combine: "cascade" | "any" | "all" | "majority" | "weighted";
  /** Each layer's share under `combine: "weighted"`. */
  weights: Record<string, number>;
  /**
   * The risk score from which the guard warns. It overrides the preset.
   * @default 30
   */
  warnThreshold: number;
  /**
   * The risk score from which the guard blocks. It overrides the preset.
   * @default 70
   */
  blockThreshold: number;
  /** Overrides the two thresholds for single channels. */
  channels: Settings<Record<Channel, Settings<Record<"warnThreshold" | "blockThreshold", number>>>>;
  /** The `[low, high]` range of risk scores in which `ml` or `llmJudge` is asked. */
  cascade: Settings<Record<"ml" | "llmJudge", readonly [low: number, high: number]>>;
  /** Phrases and regular expressions of your own that raise the risk score. */
  customPatterns: readonly CustomPattern[];
  /** Phrases and regular expressions to ignore. The rest of the text is still checked. */
  allowlist: CustomPattern["patterns"];
  /** The ids of rules, patterns and other signals to switch off. */
  disabledRules: readonly string[];
  /** Texts that you have labelled, so that similar texts get the same decision. */
  examples: readonly Example[];
  performance: Settings<{
    /**
     * The length of the longest text that is accepted, in UTF-16 units.
     * @default 4000000
     */
    maxInputLength: number;
    /**
     * How many passages the transformer may read in one text or one list of messages.
     * @default 128
     */
    maxMlWindows: number;
    /**
     * Whether the guard remembers what it found in texts that it has seen.
     * @default true
     */
    cacheEnabled: boolean;
    /**
     * How long the cache keeps an entry after its last use.
     * @default 300000
     */
    cacheTtlMs: number;
    /**
     * How many entries the cache keeps.
     * @default 1000
     */
    cacheMaxEntries: number;
  }>;
  /** Replaces the built-in logistic model. `null` restores it. */
  linearModel: LinearModel | null;
  /** The parsed contents of a file from `promptsieve tune`. `null` removes it. */
  tuning: Tuning | null;
  /** Replaces the built-in transformer. `null` restores it. */
  mlModel: Model | null;
  /** More rules. A pack with the name of a built-in pack replaces that pack. */
  rulePacks: readonly RulePack[];
  /** Checks for things other than injection, such as personal data. */
  detectors: readonly DetectorSpec[];
  /** One or more language models that are asked when the local layers are unsure. */
  llmJudge:
    | Judge
    | ({ judges: readonly Judge[] } & Settings<{
        vote: Exclude<Vote, "any">;
        onError: "local" | "block";
      }>)
    | null;
  /**
   * How many conversations and users' reputations are remembered, and for how long.
   * @default { maxSessions: 10000, sessionTtlMs: 3600000, maxUsers: 10000, userTtlMs: 604800000 }
   */
  sessions: Settings<Record<"maxSessions" | "sessionTtlMs" | "maxUsers" | "userTtlMs", number>>;
  /** Is called with every verdict that warns or blocks. It is not awaited, and its errors are dropped. */
  onAlert: ((verdict: Verdict, context: Context) => unknown) | null;
  /** Also checks copies of a text with random characters dropped. `null` turns this off. */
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
  judge: { calls: number; errors: number; inputTokens: number; outputTokens: number };
}

export interface MaskOptions {
  /** `"configured"` masks only what has the action `redact`. `"all"`, the default, adds personal data and secrets. */
  scope?: "all" | "configured" | undefined;
  /** Without it, a secret's mask stays a mask. */
  restoreSecrets?: boolean | undefined;
}

/** The numbered masks of one conversation, such as `[EMAIL_1]`. They are kept in memory only. */
export interface Masks {
  /** A value gets the mask that it had in earlier calls. */
  redact(text: string): { text: string; signals: Signal[] };
  /** Puts the values back. In a text that is JSON, such as a tool's arguments, they are escaped. */
  restore(text: string): string;
  /** The same for a text that comes in pieces. */
  restoreStream(): TransformStream<string, string>;
}

/** A configured detector. It stays usable after any error. */
export interface Guard {
  /** Judges one text, and asks the judge and async detectors when they are configured. */
  detect(text: string, context?: Context): Promise<Verdict>;
  /** Judges one text with the local layers, without a promise. */
  detectSync(text: string, context?: Context): Verdict;
  /** Judges texts in order, and lets other tasks run now and then. */
  detectBatch(texts: readonly string[], context?: Context): Promise<Verdict[]>;
  /** Judges a conversation. The worst message decides, and each has its own verdict in `messages`. */
  detectMessages(
    messages: readonly Message[],
    context?: Context,
  ): Promise<
    Verdict & {
      messages: Verdict[];
      /** The message that `explanation` is about, if it is about one. */
      messageIndex?: number;
    }
  >;
  /** Masks personal data and secrets, whether or not those detectors are configured. */
  redact(text: string): { text: string; signals: Signal[] };
  /** With `numbered`, the masks are `[EMAIL_1]` and so on, and `restore` undoes them in a reply. */
  redact(
    text: string,
    options: MaskOptions & { numbered: true },
  ): { text: string; signals: Signal[]; restore(text: string): string };
  redact(
    text: string,
    options?: MaskOptions & { numbered?: boolean | undefined },
  ): { text: string; signals: Signal[] };
  /** Numbered masks for several texts, in which one value keeps one mask. */
  createMasks(options?: MaskOptions): Masks;
  /** Cuts planted instructions out of a document. */
  sanitize(
    text: string,
    context?: Context,
  ): {
    text: string;
    signals: Signal[];
    /** A scan read all that is left, and allows it. */
    clean: boolean;
    /** False when a budget or a failure kept the scan from some of what is left. */
    complete: boolean;
    /** What was taken out of the original, in order. `planted` is false for mere invisible characters. */
    cuts: { start: number; end: number; planted: boolean }[];
  };
  /** Passes a streamed reply on, masks what has the action `redact`, and fails with the code `blocked` before a leak gets out. */
  scanStream(context?: Context): TransformStream<string, string>;
  /** A random token to put in a system prompt, for the `canary` detector. */
  createCanary(): string;
  /** The named conversation and reputation, or all of them. */
  exportState(ids?: Pick<Context, "sessionId" | "userId">): GuardState;
  importState(state: GuardState): void;
  /** Drops the named conversation and reputation. With neither id it drops nothing. */
  forget(ids: Pick<Context, "sessionId" | "userId">): void;
  addPattern(pattern: CustomPattern): void;
  /** Gives the example's id, and replaces any example with that id. It outlasts `updateConfig`. */
  addExample(example: Example): string;
  /** Removes an added or configured example, and tells whether there was one. */
  removeExample(id: string): boolean;
  /** The examples in force, or those with these ids, each with its embedding. */
  exportExamples(ids?: readonly string[]): (Example & { id: string; embedding: SavedEmbedding })[];
  /** The text's sentence embedding: 384 numbers of unit length. Lite makes it of n-grams. */
  embed(text: string): number[];
  /** Changes the given settings and keeps the others. After an error nothing has changed. */
  updateConfig(partial: GuardConfig): void;
  getStats(): GuardStats;
  /** The library's version, a digest of its weights, and the version of each rule pack in force. */
  getVersions(): {
    package: string;
    model: string;
    rules: Record<string, string>;
    /** With a `tuning`, the digest of the weights that it was fitted on. */
    tunedOn?: string;
    /** With examples, the `model` of the embeddings that this module makes and reads. */
    embeddings?: string;
  };
  clearCache(): void;
  /** Runs each layer once, so that the first text does not pay for loading it. */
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
