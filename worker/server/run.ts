// The server's life: each check that can stop a start, the start, and the shutdown.

import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { GuardConfig, Tuning } from "promptsieve";
import { CliError, errorAt, note } from "../../pkg/cli/exit.js";
import { readJsonObject } from "../../pkg/cli/input/decode.js";
import { logFailure } from "../src/errors.js";
import { addressOf, isLoopback, leadsBack, listen } from "./address.js";
import { banner } from "./banner.js";
import { createBindings } from "./bindings.js";
import { Database } from "./database.js";
import { claimFolder } from "./folder.js";
import { backgroundWorkDone, prepareHost } from "./host.js";
import { checkKeys, givenKeys, storedKeys } from "./keys.js";
import type { Options } from "./options.js";

/** As in wrangler.toml. */
const DEFAULT_VARIABLES = {
  OPENAI_BASE_URL: "https://api.openai.com/v1",
  ANTHROPIC_BASE_URL: "https://api.anthropic.com",
  GOOGLE_BASE_URL: "https://generativelanguage.googleapis.com",
};

/** Makes the guards and their threads. A bad variable or setting throws. */
async function loadGateway({ config: file, tuning, scanning, port }: Options, address: string) {
  const config: GuardConfig = file === undefined ? {} : await readJsonObject(file);
  // The module checks its shape.
  if (tuning !== undefined) config.tuning = (await readJsonObject(tuning)) as unknown as Tuning;
  const source = [file, tuning].filter(Boolean).join(" or ") || "the default settings";
  const variables = { ...DEFAULT_VARIABLES, ...process.env };
  prepareHost({ variables, base: { config, source }, scanning });

  const { settings } = (await import("../src/setup.js")).getSetup();
  for (const [provider, url] of Object.entries(settings.upstreams)) {
    // Clients read variables of the same names, so a shell may have them pointed at the gateway.
    if (!url || !leadsBack(url, address, port)) continue;
    const variable = `${provider.toUpperCase()}_BASE_URL`;
    throw new CliError(`${variable} leads back to this server; here it must name the provider`);
  }
  return { gateway: await import("../src/gateway.js"), ...(await import("./http.js")) };
}

function atFile<T>(file: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw errorAt(`cannot use ${file}`, error);
  }
}

const nextSignal = () =>
  new Promise<string>((resolve) => {
    for (const signal of ["SIGTERM", "SIGINT"]) process.on(signal, resolve);
  });

/** Under npm, one Ctrl+C arrives twice: from the terminal, and passed on. */
const REPEAT_MS = 500;

/** Resolves once the server has stopped. */
export async function run(options: Options): Promise<void> {
  const address = await addressOf(options.host);
  const given = givenKeys();
  if (!given.PROMPTSIEVE_KEY && !isLoopback(address)) {
    throw new CliError(
      `--host ${options.host} can be reached from other machines, so set PROMPTSIEVE_KEY, and PROMPTSIEVE_ADMIN_KEY for the dashboard`,
    );
  }
  const { gateway, createHttpServer, drain } = await loadGateway(options, address);

  const folder = resolve(options.data);
  const unlock = await claimFolder(folder);
  let database: Database | undefined;
  try {
    const stored = given.PROMPTSIEVE_KEY ? undefined : storedKeys(folder);
    const keys = { ...stored?.keys, ...given };
    checkKeys(keys);
    const file = join(folder, "promptsieve.sqlite");
    const { env, objects } = atFile(file, () => {
      database = new Database(file);
      return createBindings(gateway, database, keys, options.limits);
    });
    const server = createHttpServer(gateway.default, env, options.addressHeader);
    const stopping = nextSignal();
    const origin = await listen(server, address, options.port);
    // As in a Worker, a fault in one request or connection must not end the others.
    server.on("error", (error) => logFailure("connection", error));
    process.on("unhandledRejection", (error) => logFailure("background work", error));
    objects.start();
    console.log(banner(origin, folder, keys, stored?.file));

    const signal = await stopping;
    objects.stop();
    const finished = drain(server).then(backgroundWorkDone);
    note(`${signal}: finishing open requests`);
    const isCutShort = await Promise.race([
      finished.then(() => false),
      sleep(options.graceMs, true),
      sleep(REPEAT_MS).then(nextSignal),
    ]);
    if (isCutShort) note("stopped before every request had ended");
  } finally {
    database?.close();
    unlock();
  }
}
