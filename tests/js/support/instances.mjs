// Lets a test reach the memory of the module's instances, which the package keeps to itself.

/** Returns a list that gains each instance's memory as it is started. Call it before any guard. */
export function watchMemories() {
  /** @type {WebAssembly.Memory[]} */
  const memories = [];
  WebAssembly.Instance = new Proxy(WebAssembly.Instance, {
    construct(Instance, [module, imports]) {
      const instance = new Instance(module, imports);
      memories.push(/** @type {WebAssembly.Memory} */ (instance.exports.memory));
      return instance;
    },
  });
  return memories;
}

/**
 * Overwrites a memory, so that the next call into its instance really traps.
 * @param {WebAssembly.Memory} memory
 */
export function wreck(memory) {
  new Uint8Array(memory.buffer).fill(0xfe);
}
