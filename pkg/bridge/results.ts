// Makes plain data of what the module gives.

/**
 * The module gives each map as a `Map`, since assigning a caller's id such as `__proto__` to an
 * object would lose it, and each 64-bit count as a bigint, since a judge may report any number.
 */
export function plainResult<T>(value: unknown): T {
  if (typeof value === "bigint") return Number(value) as T;
  if (typeof value !== "object" || value === null) return value as T;
  if (Array.isArray(value)) return value.map(plainResult) as T;
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  return Object.fromEntries(entries.map(([key, item]) => [key, plainResult(item)]));
}
