// The playground from www/dist/, under its own headers, and what a visitor does there. Files are
// served compressed and without a length, as a CDN may serve them.

import { execFile } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { extname, join } from "node:path";
import { promisify } from "node:util";
import { createGzip } from "node:zlib";
import { root } from "./files.mjs";
import { shows, strictPage } from "./pages.mjs";

export const site = join(root, "www/dist");
const TYPES = {
  ".svg": "image/svg+xml",
  ".html": "text/html",
  ".js": "text/javascript",
  ".css": "text/css",
};
const [forEveryPath] = readFileSync(join(site, "_headers"), "utf8").split(/\n(?=\/)/);
const lines = forEveryPath.matchAll(/^ +(\S+): (.*)$/gm);
const headers = Object.fromEntries(Array.from(lines, ([, name, value]) => [name, value]));

/** `answers` has, by path, 404 or a function that writes the body in place of the file's. */
async function serve(t, answers, onRequest) {
  const server = createServer(({ method, url }, response) => {
    onRequest(`${method} ${url}`);
    const file = join(site, url === "/" ? "index.html" : url);
    response.setHeader("content-type", TYPES[extname(file)] ?? "application/octet-stream");
    if (!existsSync(file) || answers[url] === 404) return response.writeHead(404).end();
    response.writeHead(200, { ...headers, "content-encoding": "gzip" });
    const body = createGzip({ level: 0 });
    body.pipe(response);
    if (answers[url]) answers[url](body, readFileSync(file), response);
    else body.end(readFileSync(file));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

export async function openPlayground(t, browser, { answers = {}, beforeLoad } = {}) {
  const page = await strictPage(t, browser);
  /** What the server was asked, and whatever the browser meant to ask of another. */
  const requests = [];
  const origin = await serve(t, answers, (line) => requests.push(line));
  page.context().on("request", (request) => {
    if (!request.url().startsWith(`${origin}/`)) requests.push(request.url());
  });
  await beforeLoad?.(page);
  await page.goto(origin);

  /** Waits for the answer to what is on the page now. */
  async function decision() {
    await page.locator("#verdict[aria-busy=false]").waitFor();
    return shows(page, "#decision", /Allowed|Warned|Blocked/);
  }

  /** Playwright's `fill` goes line by line in Chromium, which is slow for a long text. */
  async function scan(text) {
    await page.evaluate((value) => {
      Object.assign(document.getElementById("text"), { value }).dispatchEvent(new Event("input"));
    }, text);
    return decision();
  }

  /** Reads the clipboard by pasting it, which needs no permission in either browser. */
  async function clipboard() {
    await page.evaluate(() => {
      window.pasted = new Promise((resolve) => {
        const take = (event) => {
          event.preventDefault();
          resolve(event.clipboardData.getData("text/plain"));
        };
        addEventListener("paste", take, { once: true });
      });
    });
    await page.locator("#text").press("ControlOrMeta+v");
    return page.evaluate(() => window.pasted);
  }

  const press = (name) => page.getByRole("button", { name, exact: true }).click();
  return {
    page,
    requests,
    decision,
    clipboard,
    press,
    scan,
    choose: (name) => page.getByRole("radio", { name }).check(),
    textOf: (selector) => page.locator(selector).textContent(),
    textsOf: (selector) => page.locator(selector).allTextContents(),
    async copiedCode() {
      await press("Copy");
      await shows(page, "#copied", "Copied");
      return clipboard();
    },
  };
}

/** What a program prints in Node. */
export async function printedBy(code) {
  const running = promisify(execFile)(process.execPath, ["--input-type=module"], { cwd: root });
  running.child.stdin.end(code);
  return (await running).stdout;
}

/** The first line that the page's program must print. */
export async function verdictLine({ decision, textOf }) {
  const name = (await decision()).toLowerCase().replace(/ed$/, "");
  return `${name} ${await textOf("#explanation")}\n`;
}
