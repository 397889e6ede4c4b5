// `promptsieve/worker`. worker/package.d.ts has its types.

export * from "./index.js";
export { default } from "./index.js";
export { configure } from "./setup.js";
