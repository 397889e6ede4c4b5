// `npm run typecheck`. It needs no Rust: the Worker is checked against the package's built types.

import { TSC } from "./lib/bundle.mjs";
import { installPackages } from "./lib/install.mjs";
import { buildPackage } from "./lib/package.mjs";
import { main, run, say } from "./lib/shell.mjs";

await main(async () => {
  await buildPackage([]);
  await installPackages("worker");
  for (const project of ["tsconfig.json", "worker/tsconfig.json", "worker/server/tsconfig.json"]) {
    say(`checking ${project}`);
    await run(process.execPath, [TSC, "--project", project]);
  }
});
