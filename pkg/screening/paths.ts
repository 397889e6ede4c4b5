/** The way to one value inside a JSON document. */
export type Path = (string | number)[];

export type Fields = Record<string, unknown>;

export function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function valueAt(root: unknown, path: Path): unknown {
  return path.reduce((value, step) => (value as Fields | undefined)?.[step], root);
}

/** Such as `messages[2]`. Keys come from the sender, so an odd one is left out. */
export function nameOf(path: Path): string {
  const name = (step: string | number) =>
    typeof step === "number" ? `[${step}]` : `.${/^[\w-]{1,64}$/.test(step) ? step : "*"}`;
  return path.map(name).join("").replace(/^\./, "");
}
