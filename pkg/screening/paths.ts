import type { Channel, Context } from "../types.js";

/** The way to one value inside a JSON document. */
export type Path = (string | number)[];

export type Fields = Record<string, unknown>;

export function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function valueAt(root: unknown, path: Path): unknown {
  return path.reduce((value, step) => (value as Fields | undefined)?.[step], root);
}

/** The items of the Responses API that the model wrote. They have no role. */
const MODEL_ITEMS: unknown[] = ["function_call", "custom_tool_call", "reasoning"];

/** The channel in which `detectMessages` read the string that a signal's path leads to. */
export function channelAt(messages: unknown, path: Path, { channel }: Context): Channel {
  const { role, type } = valueAt(messages, path.slice(0, 1)) as Fields;
  const kind = String(valueAt(messages, [...path.slice(0, 3), "type"]) ?? "text");
  const isTyped = channel !== "document" && (kind === "text" || kind === "input_text");
  if (role === "user") return isTyped ? "prompt" : "document";
  const isModels = role ? role === "assistant" : MODEL_ITEMS.includes(type);
  return isModels && !kind.endsWith("tool_result") ? "output" : "document";
}

/** A copy with one value replaced. Only the containers on the way are copied. */
export function withValue<T>(root: T, [step, ...rest]: Path, value: unknown): T {
  if (step === undefined) return value as T;
  const child = withValue((root as Fields)[step], rest, value);
  if (!Array.isArray(root)) return { ...root, [step]: child };
  return root.map((item, index) => (index === step ? child : item)) as T;
}

/** Such as `messages[2]`. Keys come from the sender, so an odd one is left out. */
export function nameOf(path: Path): string {
  const name = (step: string | number) =>
    typeof step === "number" ? `[${step}]` : `.${/^[\w-]{1,64}$/.test(step) ? step : "*"}`;
  return path.map(name).join("").replace(/^\./, "");
}
