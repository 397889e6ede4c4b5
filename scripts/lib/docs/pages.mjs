// A page asks for a table with a line `<!-- generated: NAME -->` and a later line
// `<!-- end generated -->`. Whatever stands between the two is replaced.

import { readdirSync } from "node:fs";
import { join } from "node:path";
import { Failure } from "../shell.mjs";
import { read } from "../surface/source.mjs";
import { cliTables } from "./cli.mjs";
import { configurationTable } from "./configuration.mjs";
import { routesTable } from "./routes.mjs";
import { rulesTables } from "./rules.mjs";

/** @type {Map<string, () => string>} */
const TABLES = new Map([
  ["cli", cliTables],
  ["configuration", configurationTable],
  ["routes", routesTable],
  ["rules", rulesTables],
]);

const MARKER = /^<!-- (?:end )?generated\b.*$/gm;
const END = "<!-- end generated -->";
const REGION = /^<!-- generated: (.*) -->\n[\s\S]*?^<!-- end generated -->$/gm;

/**
 * @param {string} file
 * @param {string} page
 */
function fill(file, page) {
  // A lost marker would leave a table stale, or let a region swallow the prose after it.
  const markers = page.match(MARKER) ?? [];
  if (markers.length !== 2 * (page.match(REGION)?.length ?? 0)) {
    throw new Failure(`${file}: each <!-- generated: NAME --> needs its own ${END}`);
  }
  return page.replace(REGION, (_, name) => {
    const table = TABLES.get(name);
    if (table) return `<!-- generated: ${name} -->\n\n${table()}\n\n${END}`;
    const names = [...TABLES.keys()].join(", ");
    throw new Failure(`${file}: there is no table "${name}"; the tables are ${names}`);
  });
}

/**
 * The pages under a folder whose tables differ from their sources, each with its right text.
 * @param {string} folder
 */
export function stalePages(folder) {
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" });
  return names
    .filter((name) => name.endsWith(".md"))
    .flatMap((name) => {
      const file = join(folder, name);
      const page = read(file);
      const filled = fill(file, page);
      return filled === page ? [] : [{ file, filled }];
    });
}
