// `npm test`: installs and builds what is needed, then runs the Rust, package and Worker tests.

import { installPackages, installPythonPackages } from "./lib/install.mjs";
import { buildPackage } from "./lib/package.mjs";
import { main, npm, run, say } from "./lib/shell.mjs";
import { filesIn } from "./lib/step.mjs";
import { wranglerEnv } from "./lib/wrangler.mjs";

await main(async () => {
  await buildPackage();
  await installPackages("worker");
  await installPackages("tests/ecosystem");
  await installPythonPackages();

  say("testing the crate");
  await run("cargo", ["test", "--locked"], { stdio: "inherit" });

  say("testing the package");
  const files = filesIn(["tests/js"]).filter((file) => file.endsWith(".test.mjs"));
  const flags = ["--test", "--test-concurrency=2", "--test-reporter=spec"];
  await run(process.execPath, [...flags, ...files], { stdio: "inherit" });

  say("testing with other libraries and runtimes");
  await npm(["test"], { cwd: "tests/ecosystem", env: wranglerEnv, stdio: "inherit" });

  // Both hosts serve the same dashboard, so each takes one of the browsers.
  for (const [host, browser] of Object.entries({ workerd: "chromium", node: "firefox" })) {
    say(`testing the gateway on ${host}`);
    const env = { ...wranglerEnv, GATEWAY_HOST: host, PROMPTSIEVE_BROWSER: browser };
    await npm(["test"], { cwd: "worker", env, stdio: "inherit" });
  }
});
