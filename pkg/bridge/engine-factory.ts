import type { PlainData } from "./arguments.js";
import type { Engine, Glue, Owned } from "./exports.js";
import { plainResult } from "./results.js";
import type { Hooks } from "./split-config.js";

/** The models in the module's memory, by id. */
type LoadedModels = Map<number, Owned>;

/**
 * Keeps all that a guard has been told, so that its engine can be made again after a trap. Updates
 * are merged and not logged: a guard that is updated often must not grow.
 */
export class EngineFactory {
  settings: PlainData;
  hooks: Hooks;
  /** By id, since a pattern replaces an earlier one with its id. */
  readonly #addedPatterns = new Map<unknown, PlainData>();
  readonly #addedExamples = new Map<string, PlainData>();
  /** The ids of the examples in `settings` that have been removed since. */
  readonly #removedExamples = new Set<string>();
  readonly #models = new WeakMap<Engine, LoadedModels>();

  constructor(settings: PlainData, hooks: Hooks) {
    this.settings = settings;
    this.hooks = hooks;
  }

  addPattern(engine: Engine, pattern: PlainData): void {
    engine.addPattern(pattern);
    this.#addedPatterns.delete(pattern.id);
    this.#addedPatterns.set(pattern.id, pattern);
  }

  addExample(engine: Engine, example: PlainData): string {
    const id = engine.addExample(example);
    this.#addedExamples.set(id, example);
    return id;
  }

  removeExample(engine: Engine, id: string): boolean {
    const configured = engine.configuredExamples();
    const wasThere = engine.removeExample(id);
    if (engine.configuredExamples() < configured) this.#removedExamples.add(id);
    this.#addedExamples.delete(id);
    return wasThere;
  }

  updateConfig(glue: Glue, engine: Engine, partial: PlainData, changedHooks: Hooks): void {
    const models = this.#models.get(engine) ?? new Map();
    const hooks = { ...this.hooks, ...changedHooks };
    const merged = withModels(glue, models, this.hooks, hooks, () => engine.updateConfig(partial));
    const examples = partial.examples ?? this.settings.examples;
    this.settings = { ...plainResult<PlainData>(merged), ...(examples ? { examples } : {}) };
    if (partial.examples) this.#removedExamples.clear();
    this.hooks = hooks;
  }

  make(glue: Glue): Engine {
    const models: LoadedModels = new Map();
    // `disabledRules` may name an added pattern, which must then be there first.
    const { disabledRules, ...others } = this.settings;
    const isLate = disabledRules !== undefined && this.#addedPatterns.size > 0;
    const settings = isLate ? others : this.settings;
    const engine = withModels(glue, models, {}, this.hooks, () => new glue.Engine(settings));
    this.#models.set(engine, models);
    for (const pattern of this.#addedPatterns.values()) engine.addPattern(pattern);
    if (isLate) engine.updateConfig({ disabledRules });
    for (const id of this.#removedExamples) engine.removeExample(id);
    for (const example of this.#addedExamples.values()) engine.addExample(example);
    return engine;
  }

  free(engine: Engine): void {
    for (const model of this.#models.get(engine)?.values() ?? []) model.free();
    engine.free();
  }
}

const modelsOf = (hooks: Hooks) => [...(hooks.detectorModels ?? []), ...(hooks.mlModels ?? [])];

function freeUnusedModels(loaded: LoadedModels, inForce: Hooks): void {
  const used = new Set(modelsOf(inForce).map(({ id }) => id));
  for (const [id, model] of loaded) {
    if (used.has(id)) continue;
    loaded.delete(id);
    model.free();
  }
}

/** Loads the models of `after` for `apply`, and then keeps only those of the settings in force. */
function withModels<T>(
  glue: Glue,
  loaded: LoadedModels,
  before: Hooks,
  after: Hooks,
  apply: () => T,
): T {
  try {
    for (const { id, onnx, tokenizer, labels } of modelsOf(after)) {
      if (!loaded.has(id)) loaded.set(id, new glue.LoadedModel(id, onnx, tokenizer, labels));
    }
    const result = apply();
    freeUnusedModels(loaded, after);
    return result;
  } catch (thrown) {
    // Without a code it was a trap, and the module must not be called again.
    if ((thrown as { code?: string }).code) freeUnusedModels(loaded, before);
    throw thrown;
  }
}
