// Which rows are fitted and which are held out. The order of the rows plays no part.

import { createHash } from "node:crypto";
import type { Labelled } from "../../internals.js";

interface Grouped extends Labelled {
  group?: string | undefined;
}

/** Rows that differ only in case, spacing or digits are the same to the n-grams. */
function keyOf({ text, channel }: Labelled): string {
  const plain = text.normalize("NFKC").toLowerCase().replace(/\s+/g, " ").replace(/\d/g, "0");
  return `${channel} ${plain.trim()}`;
}

function gathered<T>(items: T[], nameOf: (item: T) => string): [string, T[]][] {
  const lists = new Map<string, T[]>();
  for (const item of items) {
    const name = nameOf(item);
    if (!lists.get(name)?.push(item)) lists.set(name, [item]);
  }
  return [...lists];
}

const byName = ([a]: [string, unknown], [b]: [string, unknown]) => (a < b ? -1 : Number(a > b));

/** Keeps one row of each text, and none of a text that has both labels. */
export function deduplicate<Row extends Grouped>(rows: Row[]) {
  const distinct: Row[] = [];
  const contradictory: Row[] = [];
  for (const [, copies] of gathered(rows, keyOf).sort(byName)) {
    const [kept] = copies
      .map((row): [string, Row] => [`${row.group} ${row.text}`, row])
      .sort(byName)
      .map(([, row]) => row) as [Row];
    if (copies.every(({ label }) => label === kept.label)) distinct.push(kept);
    else for (const copy of copies) contradictory.push(copy);
  }
  return { distinct, contradictory };
}

/** Holds out whole groups, up to `share` of the rows of each label. A row without one is its own. */
export function split<Row extends Grouped>(rows: Row[], share: number, seed: number) {
  const lot = (row: Row) =>
    createHash("sha256")
      .update(`${seed} ${row.group === undefined ? keyOf(row) : `group ${row.group}`}`)
      .digest("hex");
  const attacksIn = (some: Row[]) => some.reduce((count, { label }) => count + label, 0);
  let attacksWanted = Math.round(share * attacksIn(rows));
  let ordinaryWanted = Math.round(share * (rows.length - attacksIn(rows)));
  const [fitted, heldOut]: [Row[][], Row[][]] = [[], []];
  for (const [, group] of gathered(rows, lot).sort(byName)) {
    const attacks = attacksIn(group);
    const ordinary = group.length - attacks;
    const fits = attacks <= attacksWanted && ordinary <= ordinaryWanted;
    (fits ? heldOut : fitted).push(group);
    if (fits) {
      attacksWanted -= attacks;
      ordinaryWanted -= ordinary;
    }
  }
  return { fitted: fitted.flat(), heldOut: heldOut.flat() };
}
