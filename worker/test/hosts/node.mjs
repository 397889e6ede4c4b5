// Starts the real `promptsieve serve`, on the oldest Node that is at hand.

import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { delimiter, join, sep } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { bundleServer } from "../../../scripts/lib/gateway.mjs";
import { root } from "../../../scripts/lib/shell.mjs";
import { folderWith } from "../../../tests/js/support/files.mjs";
import { varsFor } from "./common.mjs";

export const DATABASE = "promptsieve.sqlite";
const CLI = [join(root, "dist/cli/main.js"), "serve"];

/** The developer's own, which npm puts behind this package's on PATH. In CI it is Node 20. */
const outerNode = process.env.PATH.split(delimiter)
  .map((dir) => join(dir, "node"))
  .find((file) => existsSync(file) && !realpathSync(file).includes(`${sep}node_modules${sep}`));

const running = new Set();
process.on("exit", () => {
  for (const child of running) child.kill("SIGKILL");
});

/**
 * A server's process, with no variables but `vars`. `ready` gives its origin, and rejects if it ends
 * first. `ended` gives its status and what it wrote. `through` is a program that starts it.
 */
export function spawnServer(args, vars, { command = CLI, through = [], ...options } = {}) {
  const [program, ...all] = [...through, outerNode ?? process.execPath, ...command, ...args];
  const asText = (value) => (typeof value === "string" ? value : JSON.stringify(value));
  const env = Object.fromEntries(
    Object.entries(vars).map(([name, value]) => [name, asText(value)]),
  );
  const child = spawn(program, all, {
    env,
    stdio: ["ignore", "pipe", "pipe"],
    ...options,
  });
  running.add(child);
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  const ended = once(child, "close").then(([status]) => {
    running.delete(child);
    return { status, ...output };
  });
  const ready = new Promise((resolve, reject) => {
    child.stdout.on("data", () => {
      const origin = /listening on (\S+)\n/.exec(output.stdout)?.[1];
      if (origin) resolve(origin);
    });
    ended.then(({ stderr }) => reject(new Error(`the server ended: ${stderr}`)));
  });
  ready.catch(() => {});
  const stop = (signal = "SIGKILL") => {
    child.kill(signal);
    return ended;
  };
  return { child, output, ready, ended, stop };
}

const bundles = new Map();

/** The command, bundled with a test's entry in the place of the gateway. */
async function commandWith(main) {
  mkdirSync(join(root, "target"), { recursive: true });
  const folder = mkdtempSync(join(root, "target/server-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  const substitute = {
    name: "entry",
    setup({ onResolve }) {
      onResolve({ filter: /^\.\.\/src\/gateway\.js$/ }, () => ({ path: main }));
    },
  };
  await bundleServer(folder, [substitute]);
  const script = join(folder, "main.js");
  writeFileSync(script, 'await (await import("./command.js")).serve(process.argv.slice(2));');
  return [script];
}

const LIMIT_FLAGS = {
  ADDRESS_LIMITER: "--address-limit",
  USER_LIMITER: "--user-limit",
  ALERT_LIMITER: "--alert-limit",
};

/** Takes the options that support.mjs describes. */
export async function startServer(data, { vars, full = false, limits = {}, config, port = 0 }) {
  const main = config?.main;
  if (main && !bundles.has(main)) bundles.set(main, await commandWith(main));
  const args = [
    ...["--port", `${port}`, "--data", data, "--address-header", "cf-connecting-ip"],
    ...["--threads", "2", ...(full ? [] : ["--lite"])],
    ...Object.entries(limits).flatMap(([name, limit]) => [LIMIT_FLAGS[name], `${limit}`]),
  ];
  const server = spawnServer(args, { ...varsFor(), ...vars }, { command: bundles.get(main) });
  return { ...server, origin: await server.ready };
}

/** A conversation or a reputation shows as the table `state` that it has in a Durable Object. */
function execute(file, className, name, query) {
  const database = new DatabaseSync(file);
  try {
    database.exec(`CREATE TEMP VIEW state AS
      SELECT json, expires_at_ms FROM cells WHERE class = '${className}' AND name = '${name}'`);
    if (!/^\s*SELECT/i.test(query)) return void database.exec(query);
    return database
      .prepare(query)
      .all()
      .map((row) => ({ ...row }));
  } finally {
    database.close();
  }
}

export function createHost() {
  let server;
  let started;
  let logs = "";

  const host = {
    server: { getLogs: () => logs + server.output.stdout + server.output.stderr },
    /** The last process is killed outright, so every restart is also a test of durability. */
    async start(home, options) {
      await host.close();
      server = await startServer(home, options);
      started = { home, options };
      return server.origin;
    },
    async close() {
      const last = await server?.stop();
      logs += last ? last.stdout + last.stderr : "";
    },
    fetch: (path, init) => fetch(server.origin + path, init),
    /** The server has the file to itself, so a query reads a copy, and a change stops the server. */
    async sql(className, name, query) {
      const { home, options } = started;
      const file = join(home, DATABASE);
      if (/^\s*SELECT/i.test(query)) {
        const copy = join(folderWith(), DATABASE);
        for (const end of ["-wal", ""]) copyFileSync(file + end, copy + end);
        return execute(copy, className, name, query);
      }
      await host.close();
      execute(file, className, name, query);
      await host.start(home, { ...options, port: new URL(server.origin).port });
      return [];
    },
  };
  return host;
}
