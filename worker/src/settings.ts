// The Worker's variables. A bad value is an error that begins with the variable's name.

import type { GuardConfig } from "promptsieve";
import { isFields } from "../../pkg/screening/paths.js";
import { ApiError } from "./errors.js";

export const HOUR_MS = 3_600_000;

type Variables = Record<string, unknown>;

/** The message begins with the variable's name. It may quote the value, which `variable` never does. */
export class BadVariable extends ApiError {
  constructor(
    readonly variable: string,
    message: string,
  ) {
    super(503, "invalid_config", message);
  }
}

export const misconfigured = (variable: string, problem: string) =>
  new BadVariable(variable, `${variable} ${problem}`);

/** For a problem with one setting in a variable that holds a guard's config. */
export const badSettingIn = (variable: string, problem: string) =>
  new BadVariable(variable, `${variable}: ${problem}`);

/** Early releases of Node 20 lack `URL.parse`. */
const parseUrl = (text: string) => (URL.canParse(text) ? new URL(text) : undefined);

const isFlag = (text: string) => /^(true|false)$/i.test(text);

/** Notes which variables were asked for, so that a misspelt one can be reported. */
class Reader {
  readonly asked = new Set(["PROMPTSIEVE_KEY", "PROMPTSIEVE_ADMIN_KEY"]);

  constructor(readonly variables: Variables) {}

  text(name: string): string | undefined {
    this.asked.add(name);
    const value = this.variables[name] ?? "";
    // In wrangler.toml a variable can be a table, a number or a boolean.
    return (typeof value === "string" ? value.trim() : JSON.stringify(value)) || undefined;
  }

  /** The first choice is the default. */
  choice<const T extends string>(name: string, ...choices: [T, ...T[]]): T {
    const value = this.text(name)?.toLowerCase() ?? choices[0];
    if (choices.includes(value as T)) return value as T;
    throw misconfigured(name, `must be one of ${choices.join(", ")}`);
  }

  flag(name: string, otherwise: boolean): boolean {
    return this.choice(name, `${otherwise}`, `${!otherwise}`) === "true";
  }

  number(name: string, least: number, most: number): number | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    if (Number(text) >= least && Number(text) <= most) return Number(text);
    throw misconfigured(name, `must be a number from ${least} to ${most}`);
  }

  url(name: string): URL | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    const url = parseUrl(text);
    if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password) return url;
    throw misconfigured(name, "must be an http or https URL without credentials");
  }

  object(name: string): Variables | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    try {
      const value: unknown = JSON.parse(text);
      if (isFields(value)) return value;
    } catch {
      // The parser's message would quote the value.
    }
    throw misconfigured(name, "must be a JSON object");
  }

  /** Parted by commas, or as a JSON list. */
  names(name: string): string[] {
    const text = this.text(name) ?? "";
    const listed = /^\[(.*)\]$/s.exec(text)?.[1]?.replaceAll('"', "").trim() ?? text;
    const names = listed ? listed.split(/\s*,\s*/) : [];
    // Whoever writes `true` expects more than trust in a tool of that name.
    if (names.every((one) => /^[\w.:/-]+$/.test(one) && !isFlag(one))) return names;
    throw misconfigured(name, "must be a list of tools' names, such as list_issues,get_time");
  }

  namesOrFlag(name: string): string[] | boolean {
    return isFlag(this.text(name) ?? "") ? this.flag(name, false) : this.names(name);
  }

  origins(name: string): string[] {
    const origins = this.text(name)?.split(/\s*,\s*/) ?? [];
    if (origins.every((one) => one === "*" || parseUrl(one)?.origin === one)) return origins;
    throw misconfigured(
      name,
      "must be * or a list such as https://app.example.com,https://example.com",
    );
  }
}

function guardConfig(read: Reader, name: string, base: GuardConfig): GuardConfig {
  const config: GuardConfig = { ...base, ...read.object(name) };
  if ((config.sessions?.sessionTtlMs ?? 0) > HOUR_MS) {
    throw badSettingIn(name, `sessions.sessionTtlMs must be at most ${HOUR_MS} in the gateway`);
  }
  if (config.sessions?.maxSessions !== undefined || config.sessions?.maxUsers !== undefined) {
    throw badSettingIn(name, "sessions.maxSessions and maxUsers do not apply to stored state");
  }
  return config;
}

/** The judge stands apart from the config, so that it can be a secret while the config is not. */
function readJudge(read: Reader): GuardConfig {
  const given = read.object("PROMPTSIEVE_JUDGE");
  const apiKey = read.text("PROMPTSIEVE_JUDGE_KEY");
  if (apiKey && (!given || "judges" in given)) {
    throw misconfigured("PROMPTSIEVE_JUDGE_KEY", "needs PROMPTSIEVE_JUDGE to describe one judge");
  }
  return given ? ({ llmJudge: apiKey ? { ...given, apiKey } : given } as GuardConfig) : {};
}

function alerts(read: Reader) {
  const url = read.url("PROMPTSIEVE_ALERT_URL");
  const secret = read.text("PROMPTSIEVE_ALERT_SECRET");
  if (!url) return undefined;
  if (!secret) throw misconfigured("PROMPTSIEVE_ALERT_URL", "needs PROMPTSIEVE_ALERT_SECRET");
  return { url, secret };
}

export function readSettings(variables: Variables, bundled: GuardConfig) {
  const read = new Reader(variables);
  const judge = readJudge(read);
  const base = { ...bundled, ...judge };
  const settings = {
    judge,
    configA: guardConfig(read, "PROMPTSIEVE_CONFIG", base),
    configB: read.text("PROMPTSIEVE_CONFIG_B")
      ? guardConfig(read, "PROMPTSIEVE_CONFIG_B", base)
      : undefined,
    percentB: read.number("PROMPTSIEVE_B_PERCENT", 0, 100) ?? 0,
    upstreams: {
      openai: read.url("OPENAI_BASE_URL"),
      anthropic: read.url("ANTHROPIC_BASE_URL"),
      google: read.url("GOOGLE_BASE_URL"),
      bedrock: read.url("BEDROCK_BASE_URL"),
    },
    proxy: {
      mode: read.choice("PROMPTSIEVE_MODE", "enforce", "monitor", "sanitize", "quarantine"),
      scanOutput: read.flag("PROMPTSIEVE_SCAN_OUTPUT", false),
      restore: read.flag("PROMPTSIEVE_RESTORE", false),
      restoreSecrets: read.flag("PROMPTSIEVE_RESTORE_SECRETS", false),
      trustSystem: read.flag("PROMPTSIEVE_TRUST_SYSTEM", true),
      trustTools: read.namesOrFlag("PROMPTSIEVE_TRUST_TOOLS"),
      trustResults: read.names("PROMPTSIEVE_TRUST_RESULTS"),
      onIncomplete: read.choice("PROMPTSIEVE_ON_INCOMPLETE", "pass", "block"),
      onUnknownRoute: read.choice("PROMPTSIEVE_ON_UNKNOWN_ROUTE", "block", "pass"),
    },
    maxBodyBytes: read.number("PROMPTSIEVE_MAX_BODY_BYTES", 1, 100_000_000),
    corsOrigins: read.origins("PROMPTSIEVE_CORS_ORIGINS"),
    storesText: read.flag("PROMPTSIEVE_STORE_TEXT", false),
    retentionDays: read.number("PROMPTSIEVE_RETENTION_DAYS", 0.00001, 3650) ?? 30,
    storageTimeoutMs: read.number("PROMPTSIEVE_STORAGE_TIMEOUT_MS", 1, 60_000) ?? 3000,
    alerts: alerts(read),
  };
  if (settings.percentB > 0 && !settings.configB) {
    throw misconfigured("PROMPTSIEVE_B_PERCENT", "needs PROMPTSIEVE_CONFIG_B");
  }
  const isUnknown = (name: string) => name.startsWith("PROMPTSIEVE_") && !read.asked.has(name);
  const unknown = Object.keys(variables).find(isUnknown);
  if (unknown) throw misconfigured(unknown, "is not a variable that promptsieve knows");
  return settings;
}

export type Settings = ReturnType<typeof readSettings>;
