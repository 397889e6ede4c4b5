// Takes out of a config what JSON cannot carry: functions, and the bytes of models.

import { MAX_TIMEOUT_MS } from "../constants.js";
import { invalid, PromptsieveError } from "../errors.js";
import type { Detector, GuardConfig } from "../types.js";
import { isPlainObject } from "../values.js";
import { copyArgument, type PlainData } from "./arguments.js";

export interface ModelBytes {
  id: number;
  onnx: Uint8Array;
  tokenizer: Uint8Array;
  labels: PlainData;
}

/**
 * The parts of a config that stay in JavaScript. A key is present when the config, or the update,
 * sets the setting that it comes from.
 */
export interface Hooks {
  onAlert?: GuardConfig["onAlert"];
  /** For each judge, its own `fetch` if it has one. */
  fetches?: (typeof fetch | undefined)[];
  detectors?: Map<string, Detector>;
  detectorModels?: ModelBytes[];
  mlModels?: ModelBytes[];
}

const MAX_GROUP_DEPTH = 16;
let modelCount = 0;

function checkFunction<T>(value: unknown, key: string): T | undefined {
  if (value === undefined || value === null || typeof value === "function")
    return (value ?? undefined) as T;
  throw invalid("invalid_config", key, "a function", value);
}

function bytesOf(value: unknown, key: string): Uint8Array {
  if (ArrayBuffer.isView(value))
    return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  if (value instanceof ArrayBuffer) return new Uint8Array(value);
  throw invalid("invalid_model", key, "bytes", value);
}

/** Gives the id that stands for the model in the config. */
function takeModel(model: unknown, key: string, models: ModelBytes[]): number {
  if (!isPlainObject(model)) throw invalid("invalid_model", key, "an object", model);
  const { onnx, tokenizer, labels, ...options } = model;
  const json = isPlainObject(tokenizer) ? JSON.stringify(tokenizer) : tokenizer;
  // Hugging Face's `id2label` is an object with the keys "0", "1" and so on.
  const names = isPlainObject(labels)
    ? Object.keys(labels).map((_, i) => labels[i] ?? null)
    : labels;
  models.push({
    id: ++modelCount,
    onnx: bytesOf(onnx, `${key}.onnx`),
    tokenizer:
      typeof json === "string" ? new TextEncoder().encode(json) : bytesOf(json, `${key}.tokenizer`),
    labels: copyArgument("config", { labels: names, ...options }),
  });
  return modelCount;
}

function takeDetectors(
  specs: unknown,
  key: string,
  own: Map<string, Detector>,
  models: ModelBytes[],
  depth = 0,
): unknown {
  if (!Array.isArray(specs)) return specs;
  if (depth > MAX_GROUP_DEPTH)
    throw new PromptsieveError("invalid_config", `${key} is nested too deeply`);
  return specs.map((spec, i) => {
    if (
      typeof spec === "object" &&
      spec !== null &&
      checkFunction(spec.detect, `${key}[${i}].detect`)
    ) {
      const { name, action, weight, timeoutMs = 1 } = spec;
      if (!(typeof timeoutMs === "number" && timeoutMs > 0 && timeoutMs <= MAX_TIMEOUT_MS)) {
        throw new PromptsieveError(
          "invalid_config",
          `${key}[${i}].timeoutMs must be from 1 to ${MAX_TIMEOUT_MS}`,
        );
      }
      own.set(name, spec);
      return { name, action, weight, inHost: true };
    }
    if (!isPlainObject(spec)) return spec;
    return {
      ...spec,
      detectors: takeDetectors(spec.detectors, `${key}[${i}].detectors`, own, models, depth + 1),
      model:
        spec.model === undefined ? undefined : takeModel(spec.model, `${key}[${i}].model`, models),
    };
  });
}

function takeFetches(judge: unknown, fetches: NonNullable<Hooks["fetches"]>): unknown {
  if (!isPlainObject(judge)) return judge;
  const withoutFetch = (one: unknown) => {
    if (!isPlainObject(one)) return one;
    fetches.push(checkFunction(one.fetch, "llmJudge.fetch"));
    return { ...one, fetch: undefined };
  };
  return Array.isArray(judge.judges)
    ? { ...judge, judges: judge.judges.map(withoutFetch) }
    : withoutFetch(judge);
}

export function splitConfig(config: unknown): { settings: PlainData; hooks: Hooks } {
  if (!isPlainObject(config)) throw invalid("invalid_config", "config", "a plain object", config);
  const { onAlert, ...plain } = config;
  const hooks: Hooks = {};
  if (onAlert !== undefined)
    hooks.onAlert = checkFunction<Hooks["onAlert"]>(onAlert, "config.onAlert");
  if (plain.llmJudge !== undefined) {
    hooks.fetches = [];
    plain.llmJudge = takeFetches(plain.llmJudge, hooks.fetches);
  }
  if (plain.detectors !== undefined) {
    hooks.detectors = new Map();
    hooks.detectorModels = [];
    plain.detectors = takeDetectors(
      plain.detectors,
      "config.detectors",
      hooks.detectors,
      hooks.detectorModels,
    );
  }
  if (plain.mlModel !== undefined) {
    hooks.mlModels = [];
    plain.mlModel &&= takeModel(plain.mlModel, "config.mlModel", hooks.mlModels);
  }
  return { settings: copyArgument("config", plain), hooks };
}
