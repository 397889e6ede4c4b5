// Headless Chromium and Firefox, from PATH. Neither can look up a host, so they reach only loopback.

import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { after, before, describe } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium, firefox } from "playwright-core";
import { folderWith } from "./files.mjs";

/** Playwright's own preferences already turn off updates, Safe Browsing and most reports. */
const QUIET_FIREFOX = {
  "network.dns.disabled": true,
  "network.trr.mode": 5,
  "network.captive-portal-service.enabled": false,
  "services.settings.server": "data:,#remote-settings-dummy/v1",
  "toolkit.telemetry.enabled": false,
  "toolkit.telemetry.unified": false,
  "app.normandy.enabled": false,
  "browser.region.update.enabled": false,
  "browser.region.network.url": "",
  "dom.push.connection.enabled": false,
  "extensions.systemAddon.update.enabled": false,
};

const BROWSERS = {
  Chromium: {
    driver: chromium,
    commands: ["chromium", "chromium-browser", "google-chrome"],
    options: {
      args: [
        ...["--disable-gpu", "--disable-quic", "--disable-background-networking"],
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
      ],
      // Playwright switches off the cache from which Back restores a page.
      ignoreDefaultArgs: ["--disable-back-forward-cache"],
    },
  },
  Firefox: {
    driver: firefox,
    commands: ["firefox-esr", "firefox"],
    options: {
      // This channel speaks WebDriver BiDi to a stock Firefox, where the default needs a patched one.
      // Playwright stays at 1.64, since 1.65 sends emulation.setMediaFeaturesOverride, which ESR 153 lacks.
      channel: "moz-firefox",
      // Without the variable, a released Firefox ignores `services.settings.server`.
      env: { ...process.env, MOZ_REMOTE_SETTINGS_DEVTOOLS: "1" },
      firefoxUserPrefs: QUIET_FIREFOX,
    },
  },
};

const pathOf = (name) =>
  process.env.PATH.split(delimiter)
    .flatMap((dir) => BROWSERS[name].commands.map((command) => join(dir, command)))
    .find(existsSync);

/** Why a browser's tests are skipped, or false. In CI a missing browser fails instead. */
export const skipFor = (name) => !pathOf(name) && !process.env.CI && `no ${name} on PATH`;

export function launch(name, downloadsPath) {
  const { driver, options } = BROWSERS[name];
  const executablePath = pathOf(name);
  assert.ok(executablePath, `CI needs ${name} on PATH`);
  return driver.launch({ ...options, executablePath, downloadsPath });
}

/** The text of the file that `start` saves. Playwright has no event for a blob that Firefox saves. */
async function downloaded(folder, start) {
  const earlier = readdirSync(folder);
  await start();
  for (const deadline = Date.now() + 60_000; Date.now() < deadline; await sleep(100)) {
    const names = readdirSync(folder).filter((name) => !earlier.includes(name));
    const isWhole = names.length === 1 && !/\.(part|crdownload)$/.test(names[0]);
    const text = isWhole && readFileSync(join(folder, names[0]), "utf8");
    if (text) return text;
  }
  assert.fail("no file was saved");
}

/** PROMPTSIEVE_BROWSER=firefox, or chromium, leaves out the other. */
function chosen() {
  const wanted = process.env.PROMPTSIEVE_BROWSER?.toLowerCase();
  const names = Object.keys(BROWSERS).filter((name) => !wanted || name.toLowerCase() === wanted);
  assert.ok(names.length > 0, "PROMPTSIEVE_BROWSER must be chromium or firefox");
  return names;
}

/** Declares the same suite for each browser. `body` gets one that runs while its tests do. */
export function inEachBrowser(title, body) {
  for (const name of chosen()) {
    describe(`${title}, in ${name}`, { skip: skipFor(name) }, () => {
      let running;
      let downloads;
      before(async () => {
        downloads = folderWith();
        running = await launch(name, downloads);
      });
      after(() => running?.close());
      body({
        newPage: (options) => running.newPage(options),
        download: (start) => downloaded(downloads, start),
      });
    });
  }
}
