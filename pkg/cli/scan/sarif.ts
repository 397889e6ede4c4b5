// SARIF 2.1.0, for code scanning. It has no snippets: a log is uploaded, and a finding may be a key.

import { isAbsolute, relative, resolve, sep } from "node:path";
import { pathToFileURL } from "node:url";
import { type CliError, note } from "../exit.js";
import { STDIN } from "../input/decode.js";
import { describePlace } from "../input/places.js";
import { jsonLine } from "../terminal.js";
import type { Finding } from "./judge.js";
import type { Input, Output, Result, Totals } from "./output.js";
import { describeRule } from "./rule-help.js";

const SCHEMA = "https://json.schemastore.org/sarif-2.1.0.json";
const ROOT = "%SRCROOT%";
/** GitHub rejects a run that has more. */
const MAX_RESULTS = 25_000;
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

/** GitHub rejects a result without a file, so an input that has none is given a name. */
function locationsOf({ name, path }: Input, region?: object) {
  if (path !== undefined && path !== STDIN) {
    return [{ physicalLocation: { artifactLocation: artifactAt(path), region } }];
  }
  const artifactLocation = { uri: path === STDIN ? "standard-input" : "command-line-text" };
  return [{ physicalLocation: { artifactLocation, region }, logicalLocations: [{ name }] }];
}

export class Sarif implements Output {
  readonly #version: string;
  readonly #rules = new Map<string, object>();
  readonly #results = { error: [] as object[], warning: [] as object[] };
  #resultCount = 0;
  readonly #notifications: object[] = [];

  constructor(version: string) {
    this.#version = version;
  }

  result({ input, line, findings, allChecksRan, unread = [] }: Result): void {
    for (const finding of findings) {
      if (finding.verdict.decision !== "allow") this.#add(finding, input);
    }
    const locations = locationsOf(input, line === undefined ? undefined : { startLine: line });
    if (!allChecksRan)
      this.#notify("warning", "Not every check that was due could run.", locations);
    if (unread.length > 0) this.#notify("note", `Unread: ${unread.join("; ")}.`, locations);
  }

  #notify(level: string, text: string, locations?: object[]): void {
    this.#notifications.push({ level, message: message(text), locations });
  }

  #add({ signal, verdict, start, end, place }: Finding, input: Input): void {
    const { id, name, category } = signal ?? WHOLE_TEXT;
    const { decision, blocked, riskScore } = verdict;
    const properties = { tags: ["security", category] };
    const { description, help } = describeRule(name, category);
    this.#rules.set(id, {
      id,
      shortDescription: message(name),
      fullDescription: message(description),
      help: message(help),
      properties,
    });
    const level = blocked ? "error" : "warning";
    this.#resultCount += 1;
    if (this.#results[level].length >= MAX_RESULTS) return;
    const where = describePlace(place ?? {});
    const via = signal?.via?.length ? `, via ${signal.via.join(", ")}` : "";
    const outcome = `${blocked ? "blocked" : "warned"}, at risk ${Math.floor(riskScore)}/100`;
    this.#results[level].push({
      ruleId: id,
      level,
      message: message(`${name}${via}${where && `, in ${where}`}. The text is ${outcome}.`),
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
    this.#notify("error", error.message, locationsOf(input));
  }

  end({ errors }: Totals): void {
    const results = [...this.#results.error, ...this.#results.warning].slice(0, MAX_RESULTS);
    if (this.#resultCount > results.length) {
      const cut = `the log has ${results.length} of ${this.#resultCount} results, errors first, as GitHub takes no more`;
      this.#notify("warning", `Results were left out: ${cut}.`);
      note(cut);
    }
    const run = {
      tool: {
        driver: { name: "promptsieve", version: this.#version, rules: [...this.#rules.values()] },
      },
      originalUriBaseIds: { [ROOT]: { uri: pathToFileURL(`.${sep}`).href } },
      columnKind: "utf16CodeUnits",
      invocations: [
        { executionSuccessful: errors === 0, toolExecutionNotifications: this.#notifications },
      ],
      results,
    };
    console.log(jsonLine({ $schema: SCHEMA, version: "2.1.0", runs: [run] }));
  }
}
