/** The way to one value inside a JSON document. */
export type Path = (string | number)[];

export type Fields = Record<string, unknown>;

export function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function valueAt(root: unknown, path: Path): unknown {
  return path.reduce((value, step) => (value as Fields | undefined)?.[step], root);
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
