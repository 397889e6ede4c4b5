// Headless Chromium, from PATH.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

const executablePath = process.env.PATH.split(delimiter)
  .flatMap((dir) =>
    ["chromium", "chromium-browser", "google-chrome"].map((name) => join(dir, name)),
  )
  .find(existsSync);

/** For a suite's options. In CI a missing browser fails instead. */
export const skip = !executablePath && !process.env.CI && "no Chromium on PATH";

export function launch(options) {
  assert.ok(executablePath, "CI needs Chromium on PATH");
  const args = ["--disable-gpu", "--disable-quic", "--disable-background-networking"];
  return chromium.launch({ executablePath, args, ...options });
}
