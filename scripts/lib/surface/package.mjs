// The npm package: its entries, their names at run time, and the declarations that they reach.

import { dirname, join } from "node:path";
import { captures, itemsOf, read } from "./source.mjs";

/** @typedef {string | { [condition: string]: Target }} Target */
/** @typedef {{ file: string, name: string, text: string }} Declaration */

const DECLARATION =
  /^(?:export )?(?:declare )?(?:abstract )?(?:interface|type|class|function|const|enum) (\w+)/;
const RELAY = /^(import|export) (?:type )?(?:\*|\{(.*)\}) from "(\..*)\.js"/;

/**
 * @param {Target} target
 * @param {string[]} conditions
 * @returns {{ conditions: string[], file: string }[]}
 */
function targetsOf(target, conditions = []) {
  if (typeof target === "string") return [{ conditions, file: target }];
  return Object.entries(target).flatMap(([key, inner]) => targetsOf(inner, [...conditions, key]));
}

/**
 * The declarations that a file exports, or with `inside`, all that it can name.
 * @param {string} file
 * @returns {Declaration[]}
 */
function declarationsOf(file, inside = false) {
  return itemsOf(read(file)).flatMap((text) => {
    if (!inside && !text.startsWith("export ")) return [];
    const name = DECLARATION.exec(text)?.[1];
    if (name) return [{ file, name, text: text.replace(/^(export )?(declare )?/, "") }];
    const [, , list, from] = RELAY.exec(text) ?? [];
    if (!from) return [];
    const names = list?.match(/\w+/g);
    const all = declarationsOf(join(dirname(file), `${from}.d.ts`));
    return all.filter((one) => names?.includes(one.name) ?? true);
  });
}

/**
 * A line for each member and for each choice of a union, so that adding one changes no other line.
 * @param {Declaration} declaration
 */
function linesOf({ name, text }) {
  /** @type {string[]} */
  const path = [];
  // The compiler indents by four, and the formatter a hand-written file by two.
  const indent = /\n( +)/.exec(text)?.[1]?.length ?? 1;
  return text.split("\n").flatMap((indented) => {
    const line = indented.trim();
    const depth = indented.search(/\S/) / indent;
    path.length = Math.min(path.length, depth + (line.startsWith("}") ? 1 : 0));
    const prefix = `declare ${path.join(".") || name}: `;
    if (path.length === depth)
      path.push(depth === 0 ? name : (/\w+(?=[?:(<])/.exec(line)?.[0] ?? ""));
    if (/^[}\])>;]+$/.test(line) || line.startsWith("private ")) return [];
    const union = /"[^"]*"( \| "[^"]*")+/.exec(line)?.[0];
    if (!union) return [prefix + line];
    return union.split(" | ").map((choice) => prefix + line.replace(union, `${choice} | ...`));
  });
}

/** @param {Declaration[]} exported */
function reachedFrom(exported) {
  const reached = new Map(exported.map((one) => [one.text, one]));
  // A map's iterator also visits what is added on the way.
  for (const { file, text } of reached.values()) {
    const words = captures(text.replace(/"[^"]*"|\w+\??[:(]/g, ""), /(\w+)/g);
    const inline = captures(text, /import\("(\.[^"]*)\.js"\)/g).flatMap((from) =>
      declarationsOf(join(dirname(file), `${from}.d.ts`)),
    );
    for (const one of [...declarationsOf(file, true), ...inline]) {
      if (words.includes(one.name)) reached.set(one.text, one);
    }
  }
  return [...reached.values()];
}

export async function packageSurface() {
  const { name, bin, engines, exports } = JSON.parse(read("package.json"));
  const lines = [
    `package engines node ${engines.node}`,
    ...Object.keys(bin).map((command) => `package bin ${command}`),
  ];
  for (const [subpath, target] of Object.entries(exports)) {
    const entry = name + subpath.slice(1);
    const targets = targetsOf(target);
    for (const { conditions } of targets.filter(({ file }) => !file.endsWith(".d.ts"))) {
      const path = conditions.join(" ").replace(/ default$/, "");
      lines.push(`entry ${entry} ${path}`.trimEnd());
    }
    const types = targets.find(({ file }) => file.endsWith(".d.ts"));
    if (!types) continue;
    // Node cannot load it. The test of the tarball holds its declarations to what it exports.
    const values = subpath === "./worker" ? [] : Object.keys(await import(entry));
    const exported = declarationsOf(types.file);
    lines.push(
      ...values.map((value) => `export ${entry} value ${value}`),
      ...exported.map((one) => `export ${entry} declared ${one.name}`),
      ...reachedFrom(exported).flatMap(linesOf),
    );
  }
  return lines;
}
