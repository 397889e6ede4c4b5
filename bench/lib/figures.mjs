// Statistics, timing and Markdown tables.

/** @type {(values: number[]) => number} */
export const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** @type {(values: number[], share: number) => number} */
export const quantile = (values, share) =>
  values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1] ?? Number.NaN;

/** @type {(values: number[]) => number} */
export const median = (values) => quantile(values, 0.5);

/** @type {(flags: boolean[]) => string} */
export const percent = (flags) => (100 * mean(flags.map(Number))).toFixed(1);

/** @type {(value: number) => string} */
export const ms = (value) => `${Number(value.toPrecision(3))} ms`;

/** @type {(action: () => unknown) => number} */
export function time(action) {
  const started = performance.now();
  action();
  return performance.now() - started;
}

/** @type {(title: string, header: string[], rows: (string | number)[][]) => void} */
export function printTable(title, header, rows) {
  const lines = [header, header.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`);
  console.log(`\n### ${title}\n\n${lines.join("\n")}`);
}
