import type { Engine, Glue } from "./engine.js";
import { isPlainObject } from "./json.js";

type Config = Record<string, unknown>;

/** Settings that an update merges key by key: `GROUPS` in src/wasm/json.rs. */
const GROUPS = ["layers", "weights", "cascade", "performance", "smoothing"];

/**
 * All that a guard has been told, so that its engine can be made again after a trap. Updates are
 * merged, as Rust merges them, and not logged: a guard that is updated often must not grow.
 */
export class Recipe {
  #config: Config;
  /** By id, since a pattern replaces an earlier one with its id. */
  readonly #addedPatterns = new Map<string, string>();

  constructor(configJson: string) {
    this.#config = JSON.parse(configJson);
  }

  addPattern(patternJson: string): void {
    const { id } = JSON.parse(patternJson);
    this.#addedPatterns.delete(id);
    this.#addedPatterns.set(id, patternJson);
  }

  updateConfig(partialJson: string): void {
    const partial: Config = JSON.parse(partialJson);
    for (const key of GROUPS) {
      const [before, change] = [this.#config[key], partial[key]];
      if (isPlainObject(before) && isPlainObject(change)) partial[key] = { ...before, ...change };
    }
    this.#config = { ...this.#config, ...partial };
  }

  make(glue: Glue): Engine {
    const engine = new glue.Engine(JSON.stringify(this.#config));
    for (const pattern of this.#addedPatterns.values()) engine.addPattern(pattern);
    return engine;
  }
}
