import type { Engine, Glue, Owned } from "./exports.js";
import type { Hooks } from "./split-config.js";

/**
 * All that a guard has been told, so that its engine can be made again after a trap. Updates are
 * merged and not logged: a guard that is updated often must not grow.
 */
export class EngineFactory {
  #configJson: string;
  /** By id, since a pattern replaces an earlier one with its id. */
  readonly #addedPatterns = new Map<string, string>();

  /** The models that each engine's settings name, by id. */
  readonly #models = new WeakMap<Engine, Map<number, Owned>>();
  hooks: Hooks;

  constructor(configJson: string, hooks: Hooks) {
    this.#configJson = configJson;
    this.hooks = hooks;
  }

  get configJson(): string {
    return this.#configJson;
  }

  addPattern(patternJson: string): void {
    const { id } = JSON.parse(patternJson);
    this.#addedPatterns.delete(id);
    this.#addedPatterns.set(id, patternJson);
  }

  updateConfig(glue: Glue, engine: Engine, partialJson: string, changed: Hooks): void {
    const models = this.#models.get(engine) ?? new Map();
    this.#configJson = withModels(glue, models, this.hooks, { ...this.hooks, ...changed }, () =>
      engine.updateConfig(partialJson),
    );
    this.hooks = { ...this.hooks, ...changed };
  }

  make(glue: Glue): Engine {
    const models = new Map<number, Owned>();
    const engine = withModels(
      glue,
      models,
      {},
      this.hooks,
      () => new glue.Engine(this.#configJson),
    );
    this.#models.set(engine, models);
    for (const pattern of this.#addedPatterns.values()) engine.addPattern(pattern);
    return engine;
  }

  free(engine: Engine): void {
    for (const model of this.#models.get(engine)?.values() ?? []) model.free();
    engine.free();
  }
}

const modelsOf = (hooks: Hooks) => [...(hooks.detectorModels ?? []), ...(hooks.mlModels ?? [])];

/** Loads the models of `after` for `apply`, and then keeps only those of the settings in force. */
function withModels<T>(
  glue: Glue,
  loaded: Map<number, Owned>,
  before: Hooks,
  after: Hooks,
  apply: () => T,
): T {
  const keepOnly = (hooks: Hooks) => {
    for (const [id, model] of loaded) {
      if (!modelsOf(hooks).some((kept) => kept.id === id) && loaded.delete(id)) model.free();
    }
  };
  try {
    for (const { id, onnx, tokenizer, labelsJson } of modelsOf(after)) {
      if (!loaded.has(id)) loaded.set(id, new glue.LoadedModel(id, onnx, tokenizer, labelsJson));
    }
    const result = apply();
    keepOnly(after);
    return result;
  } catch (thrown) {
    // Without a code it was a trap, and the module must not be called again.
    if ((thrown as { code?: string }).code) keepOnly(before);
    throw thrown;
  }
}
