// npm runs `prepare` before it packs the package, which is also how it installs a git URL, and
// then dist/ must be built. It runs it after an install in the checkout too, and there a build
// would cost minutes that nobody asked for, or start the very `npm ci` that is running.

import { realpathSync } from "node:fs";
import { join } from "node:path";
import { buildPackage } from "./lib/package.mjs";
import { main, root } from "./lib/shell.mjs";

/** The root, and the packages that link to it. */
const PACKAGES = [".", "worker", "tests/ecosystem"];

const { npm_command: command, npm_config_local_prefix: project } = process.env;
const forUseElsewhere =
  ["pack", "publish", "link"].includes(command ?? "") || process.env.npm_config_global === "true";
const inCheckout =
  project !== undefined &&
  PACKAGES.some((dir) => join(realpathSync(root), dir) === realpathSync(project));

if (forUseElsewhere || !inCheckout) await main(() => buildPackage());
