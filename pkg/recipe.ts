import type { Engine, Glue } from "./engine.js";
import { isPlainObject } from "./json.js";

type Config = Record<string, unknown>;

/** Settings whose keys an update changes one by one. It replaces any other setting whole. */
const NESTED = ["layers", "weights", "cascade", "performance"];

/**
 * All that a guard has been told, so that its engine can be made again after a trap. Updates are
 * merged, as Rust merges them, and not logged: a guard that is updated often must not grow.
 */
export class Recipe {
  #config: Config;
  #addedPatterns: string[] = [];

  constructor(configJson: string) {
    this.#config = JSON.parse(configJson);
  }

  addPattern(patternJson: string): void {
    this.#addedPatterns.push(patternJson);
  }

  updateConfig(partialJson: string): void {
    const partial: Config = JSON.parse(partialJson);
    for (const key of NESTED) {
      const [before, change] = [this.#config[key], partial[key]];
      if (isPlainObject(before) && isPlainObject(change)) partial[key] = { ...before, ...change };
    }
    if ("customPatterns" in partial) this.#addedPatterns = [];
    this.#config = { ...this.#config, ...partial };
  }

  make(glue: Glue): Engine {
    const engine = new glue.Engine(JSON.stringify(this.#config));
    for (const pattern of this.#addedPatterns) engine.addPattern(pattern);
    return engine;
  }
}
