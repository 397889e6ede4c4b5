// SARIF 2.1.0, for code scanning. It has no snippets: a log is uploaded, and a finding may be a key.

import { isAbsolute, relative, resolve, sep } from "node:path";
import { pathToFileURL } from "node:url";
import type { CliError } from "../exit.js";
import { STDIN } from "../input/decode.js";
import { jsonLine } from "../terminal.js";
import type { Finding } from "./judge.js";
import type { Input, Output, Result, Totals } from "./output.js";

const SCHEMA = "https://json.schemastore.org/sarif-2.1.0.json";
const ROOT = "%SRCROOT%";
const WHOLE_TEXT = { id: "risk-score", name: "The text as a whole", category: "anomaly" };

/** In a message, braces are placeholders and square brackets are links. */
const message = (text: string) => ({
  text: text.replace(/[{}]/g, "$&$&").replace(/[[\]]/g, "\\$&"),
});

function artifactAt(path: string) {
  const inside = relative(".", path);
  const steps = inside.split(sep);
  if (steps[0] === ".." || isAbsolute(inside)) return { uri: pathToFileURL(resolve(path)).href };
  return { uri: steps.map(encodeURIComponent).join("/") || ".", uriBaseId: ROOT };
}

function locationsOf({ name, path }: Input, region?: object) {
  if (path === undefined || path === STDIN) return [{ logicalLocations: [{ name }] }];
  return [{ physicalLocation: { artifactLocation: artifactAt(path), region } }];
}

export class Sarif implements Output {
  readonly #version: string;
  readonly #rules = new Map<string, object>();
  readonly #results: object[] = [];
  readonly #notifications: object[] = [];

  constructor(version: string) {
    this.#version = version;
  }

  result({ input, line, verdict, findings }: Result): void {
    for (const finding of findings) {
      if (finding.verdict.decision !== "allow") this.#add(finding, input);
    }
    if (verdict.complete) return;
    this.#notifications.push({
      level: "warning",
      message: message("Not every check that was due could run."),
      locations: locationsOf(input, line === undefined ? undefined : { startLine: line }),
    });
  }

  #add({ signal, verdict, start, end }: Finding, input: Input): void {
    const { id, name, category } = signal ?? WHOLE_TEXT;
    const { decision, blocked, riskScore } = verdict;
    const properties = { tags: ["security", category] };
    this.#rules.set(id, { id, shortDescription: message(name), properties });
    const via = signal?.via?.length ? `, via ${signal.via.join(", ")}` : "";
    const outcome = `${blocked ? "blocked" : "warned"}, at risk ${Math.floor(riskScore)}/100`;
    this.#results.push({
      ruleId: id,
      level: blocked ? "error" : "warning",
      message: message(`${name}${via}. The text is ${outcome}.`),
      locations: locationsOf(input, {
        startLine: start.line,
        startColumn: start.column,
        endLine: end.line,
        endColumn: end.column,
      }),
      properties: { decision, riskScore },
    });
  }

  error(error: CliError, input: Input): void {
    const locations = locationsOf(input);
    this.#notifications.push({ level: "error", message: message(error.message), locations });
  }

  end({ errors }: Totals): void {
    const run = {
      tool: {
        driver: { name: "promptsieve", version: this.#version, rules: [...this.#rules.values()] },
      },
      originalUriBaseIds: { [ROOT]: { uri: pathToFileURL(`.${sep}`).href } },
      columnKind: "utf16CodeUnits",
      invocations: [
        { executionSuccessful: errors === 0, toolExecutionNotifications: this.#notifications },
      ],
      results: this.#results,
    };
    console.log(jsonLine({ $schema: SCHEMA, version: "2.1.0", runs: [run] }));
  }
}
