// A gateway in a user's project, started as its documentation says.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { launch, skip } from "../../js/support/chromium.mjs";
import { root } from "../../js/support/files.mjs";
import { ATTACK } from "../../js/support/guards.mjs";
import { strictPage } from "../../js/support/pages.mjs";
import { codeBlocks } from "./markdown.mjs";
import { env } from "./project.mjs";

/** The first block of a page that holds this text. */
export const blockWith = (page, text) =>
  codeBlocks(readFileSync(join(root, page), "utf8")).find(({ code }) => code.includes(text)).code;

/** Starts a server that ends with the test, and gives the origin that it prints. */
export function started(t, command, args, options) {
  const own = Object.entries(env).filter(([name]) => !/^PROMPTSIEVE_|_BASE_URL$/.test(name));
  const child = spawn(command, args, {
    ...options,
    env: { ...Object.fromEntries(own), ...options.env },
    stdio: ["ignore", "pipe", "pipe"],
    // In a group of its own, so that the signal reaches whatever it has started.
    detached: true,
  });
  const closed = once(child, "close");
  t.after(() => {
    if (child.exitCode === null) process.kill(-child.pid, "SIGTERM");
    return closed;
  });
  return new Promise((resolve, reject) => {
    let output = "";
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (text) => {
        output += text;
        const origin = /(?:listening|Ready) on (http:\S+)\s/.exec(output)?.[1];
        if (origin) resolve(origin);
      });
    }
    closed.then(() => reject(new Error(`${command} ended:\n${output}`)));
  });
}

/** It scans with the transformer loaded, stores what it blocks, and its dashboard shows that. */
export async function assertWorks(t, origin, { PROMPTSIEVE_KEY, PROMPTSIEVE_ADMIN_KEY }) {
  const scan = async (json) => {
    const init = { method: "POST", headers: { "x-promptsieve-key": PROMPTSIEVE_KEY } };
    return (await fetch(`${origin}/v1/scan`, { ...init, body: JSON.stringify(json) })).json();
  };
  const verdict = await scan({ text: ATTACK, sessionId: "s", userId: "u" });
  assert.deepEqual([verdict.decision, verdict.lacked], ["block", undefined]);
  const health = await (await fetch(`${origin}/health`)).json();
  assert.equal(health.status, "ok");
  assert.match(health.versions.model, /^[0-9a-f]{12}$/);
  const { headers } = await fetch(`${origin}/dashboard/`);
  assert.match(headers.get("content-security-policy"), /default-src 'none'/);
  if (skip) return { scan };

  const browser = await launch();
  const page = await strictPage(t, browser);
  t.after(() => browser.close());
  await page.goto(`${origin}/dashboard/`);
  await page.getByLabel("Admin key").fill(PROMPTSIEVE_ADMIN_KEY);
  await page.keyboard.press("Enter");
  await page.locator(".review", { hasText: verdict.signals[0].name }).waitFor();
  return { scan, page };
}
