// `npm run build` makes dist/. For daily work: node scripts/build.mjs --only lite|full|js

import { buildPackage } from "./lib/package.mjs";
import { Failure, main } from "./lib/shell.mjs";

await main(async () => {
  const args = process.argv.slice(2).join(" ");
  const only = /^--only[ =](lite|full|js)$/.exec(args)?.[1];
  if (args === "") await buildPackage();
  else if (only === "lite" || only === "full") await buildPackage([only]);
  else if (only === "js") await buildPackage([]);
  else throw new Failure("usage: node scripts/build.mjs [--only lite|full|js]");
});
