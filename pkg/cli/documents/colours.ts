// When text cannot be seen. The figures are those that the module uses for HTML.

export type Rgb = readonly number[];

export const WHITE: Rgb = [255, 255, 255];
/** In points. */
export const TINY_SIZE = 2;
const ALIKE_LEVELS = 12;

export const areAlike = (a: Rgb, b: Rgb) =>
  a.every((level, i) => Math.abs(level - (b[i] ?? 0)) <= ALIKE_LEVELS);
