// Seeded choices for property tests, so that a failure comes back on the next run.

export function seeded(seed) {
  let state = seed;
  /** A whole number from 0 up to, but not including, `limit`. */
  function below(limit) {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  }
  const pick = (items) => items[below(items.length)];
  const some = (most, make) => Array.from({ length: below(most + 1) }, make);
  /** Cuts a string or bytes into pieces of 1 to `longest` units. */
  function cut(whole, longest) {
    const pieces = [];
    for (let at = 0; at < whole.length; at += pieces.at(-1).length) {
      pieces.push(whole.slice(at, at + 1 + below(longest)));
    }
    return pieces;
  }
  return { below, pick, some, cut };
}
