import { createGlue } from "promptsieve:glue";
import { detailsOf, type ErrorDetails, messageOf, PromptsieveError } from "../errors.js";
import type { Engine, Glue, Owned } from "./exports.js";

/** One instance of the module, and the engines that live in its memory. */
export class Instance {
  /** By guard. Guards hold no engine themselves, so a dropped instance is freed whole. */
  readonly engines = new WeakMap<object, Engine>();
  readonly glue: Glue;
  broken = false;

  constructor() {
    this.glue = createGlue(finalizersOf(this));
  }
}

/**
 * The glue frees a collected engine by calling into the module. After a trap that call could trap
 * too, in a callback where nobody can catch it, so a broken instance is left alone.
 */
function finalizersOf(instance: Instance): FinalizationRegistryConstructor | undefined {
  if (typeof FinalizationRegistry === "undefined") return undefined;
  return class<T> extends FinalizationRegistry<T> {
    constructor(free: (held: T) => void) {
      super((held) => {
        try {
          if (!instance.broken) free(held);
        } catch {
          instance.broken = true;
        }
      });
    }
  };
}

function cannotStart(cause: unknown): PromptsieveError {
  const message = `cannot start the WebAssembly module: ${messageOf(cause)}`;
  return new PromptsieveError("load_failed", message, { cause });
}

/** Something in one instance's memory that outlives a call. It is lost if that instance traps. */
export interface Handle<T> {
  use<R>(action: (owned: T) => R): R;
  /** Calling it again does nothing. */
  free(): void;
}

/** Keeps one working instance of the module for all the guards of an entry. */
export class WasmModule {
  readonly #module: WebAssembly.Module;
  #instance: Instance | undefined;
  #starting: Promise<void> | undefined;

  constructor(module: WebAssembly.Module) {
    this.#module = module;
  }

  /** The working instance, which is started now if there is none. */
  current(): Instance {
    if (this.#instance?.broken === false) return this.#instance;
    this.#instance = undefined;
    const instance = new Instance();
    try {
      instance.glue.initSync({ module: this.#module });
    } catch (cause) {
      throw cannotStart(cause);
    }
    this.#instance = instance;
    return instance;
  }

  /**
   * Makes sure that `current` will succeed, and returns a promise only if that takes time:
   * Chrome's main thread starts a module of over 8 MB asynchronously or not at all.
   */
  ready(): Promise<void> | undefined {
    if (this.#starting) return this.#starting;
    try {
      this.current();
    } catch {
      this.#starting = this.#startAsync().finally(() => {
        this.#starting = undefined;
      });
    }
    return this.#starting;
  }

  async #startAsync(): Promise<void> {
    const instance = new Instance();
    try {
      await instance.glue.default({ module_or_path: this.#module });
    } catch (cause) {
      throw cannotStart(cause);
    }
    this.#instance ??= instance;
  }

  /** Wraps something that the working instance has just made. */
  hold<T extends Owned>(owned: T): Handle<T> {
    const instance = this.current();
    let freed = false;
    const use = <R>(action: (owned: T) => R): R => {
      if (instance.broken) {
        throw new PromptsieveError(
          "internal",
          "the WebAssembly module was restarted during this call",
        );
      }
      try {
        return action(owned);
      } catch (thrown) {
        throw this.failure(thrown);
      }
    };
    const free = () => {
      if (!freed && !instance.broken) use(() => owned.free());
      freed = true;
    };
    return { use, free };
  }

  /** Frees a guard's engine, if the working instance has one. */
  release(owner: { free(engine: Engine): void }): void {
    if (this.#instance?.broken !== false) return;
    const engine = this.#instance.engines.get(owner);
    if (engine) owner.free(engine);
    this.#instance.engines.delete(owner);
  }

  /** Turns what a call into the module threw into the error for the caller. */
  failure(thrown: unknown): PromptsieveError {
    if (thrown instanceof PromptsieveError) return thrown;
    const code = (thrown as Partial<PromptsieveError> | undefined)?.code;
    if (typeof code === "string") {
      const details = detailsOf(thrown as ErrorDetails);
      return new PromptsieveError(code, messageOf(thrown), { ...details, cause: thrown });
    }
    // Rust gives a code to every error that it returns. Anything else, a trap or a stack overflow,
    // cut Rust off midway and left its memory in an unknown state.
    if (this.#instance) this.#instance.broken = true;
    // If the restart fails, the next call tries again and reports why.
    this.ready()?.catch(() => {});
    const message = `the WebAssembly module failed and was restarted: ${messageOf(thrown)}`;
    return new PromptsieveError("internal", message, { cause: thrown });
  }
}
