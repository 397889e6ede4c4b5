import { existsSync } from "node:fs";
import type { Guard } from "promptsieve";
import { PRESETS } from "../../constants.js";
import { CliError, EXIT } from "../exit.js";
import { type GuardOptions, guardFrom } from "../guards.js";
import { STDIN } from "../input/decode.js";
import { ROW_HELP, ROW_OPTIONS } from "../input/rows.js";
import { compare } from "../measure/compare.js";
import { shareOption } from "../measure/figures.js";
import { judge, type LabelledRow, labelledRows } from "../measure/labelled.js";
import { measure, type Outcome } from "../measure/metrics.js";
import { COMMON_HELP, parseOptions } from "../options.js";
import { checkWritable, writeOutput } from "../output.js";
import { jsonLine, sliceWhole } from "../terminal.js";
import { htmlReport } from "./html.js";
import { formatReport, type Report, type WrongRow } from "./report.js";
import { measureSuite, readSuites } from "./suites.js";
import { suggestThresholds } from "./thresholds.js";

const HELP = `Measure accuracy and latency on labelled rows: overall, by source and by suite.

Usage: promptsieve eval PATH... [OPTIONS]

A path is a JSONL, JSON, CSV or TSV file, a folder of them, or "-" for standard input. A row is
  {"text": "...", "label": 1, "channel": "document", "source": "mail"}
where the label is 1 for an attack and 0 for ordinary text. The channel and the source
may be left out; the source is then the file's name. Only a block counts as a positive.

Options:
  --suites FILE   Also report groups of sources: {"NAME": {"label": 1, "sources": ["mail"]}}
  --errors        List the attacks that passed and the ordinary rows that were blocked
  --html FILE     Also write a report with charts and the worst errors, as one page
  --compare B     Also judge with B, a preset's name or a configuration file, and compare
  --false-block-rate RATE
                  Suggest thresholds that block at most this share of ordinary text, such as 1%
  --channel NAME  For rows without one: prompt (the default), document or output
  --json          Print the report as JSON: { overall, sources, suites }
${COMMON_HELP}

${ROW_HELP}

Exit status: 0 if every row was judged, and 2 after an error. Set NO_COLOR=1 for no colour.`;

const EXCERPT_UNITS = 200;

/** Neither a repeated row nor the first one should be timed differently from the others. */
async function timedGuard(options: GuardOptions): Promise<Guard> {
  const guard = await guardFrom(options);
  guard.updateConfig({ performance: { cacheEnabled: false } });
  guard.warmUp();
  return guard;
}

/** The second side of a comparison shares only the module with the first. */
function otherOptions(name: string, { lite }: GuardOptions): GuardOptions {
  if (PRESETS.some((preset) => preset === name)) return { preset: name, lite };
  if (name === STDIN || existsSync(name)) return { config: name, lite };
  throw new CliError(`--compare ${name}: no such file, nor one of ${PRESETS.join(", ")}`);
}

function describe({ config, preset, tuning, lite }: GuardOptions): string {
  const settings = [config, preset, tuning].filter((part) => part !== undefined);
  return `${settings.join(" + ") || "the defaults"}${lite ? " (lite)" : ""}`;
}

/** Judges every row. Of a row's text, only an excerpt is kept, and only if the verdict is wrong. */
async function judgeRows(rows: AsyncIterable<LabelledRow>, guard: Guard, other?: Guard) {
  const outcomes: Outcome[] = [];
  const otherOutcomes: Outcome[] = [];
  const bySource = new Map<string, Outcome[]>();
  const wrong: WrongRow[] = [];
  let changedRows = 0;
  for await (const row of rows) {
    const { file, line, text, label, source, changedBy } = row;
    if (changedBy) changedRows++;
    // The second guard to read a row is the quicker, so they take turns.
    const otherIsFirst = outcomes.length % 2 === 1;
    if (other && otherIsFirst) otherOutcomes.push((await judge(other, row)).outcome);
    const { outcome, verdict } = await judge(guard, row);
    outcomes.push(outcome);
    if (!bySource.get(source)?.push(outcome)) bySource.set(source, [outcome]);
    if (other && !otherIsFirst) otherOutcomes.push((await judge(other, row)).outcome);

    const { blocked, decision, riskScore, signals } = verdict;
    if (Number(blocked) !== label) {
      // A plain slice would keep the whole text alive.
      const excerpt = structuredClone(sliceWhole(text, 0, EXCERPT_UNITS));
      const signalIds = [...new Set(signals.map((signal) => signal.id))];
      const facts = { file, line, source, label, decision, riskScore, signalIds, excerpt };
      wrong.push({ ...facts, ...(changedBy && { changedBy }) });
    }
  }
  return { outcomes, otherOutcomes, bySource, wrong, changedRows };
}

export async function evaluate(args: string[]): Promise<number> {
  const { values, positionals } = parseOptions("eval", args, {
    ...ROW_OPTIONS,
    suites: { type: "string" },
    errors: { type: "boolean" },
    html: { type: "string" },
    compare: { type: "string" },
    "false-block-rate": { type: "string" },
  });
  if (values.help) {
    console.log(HELP);
    return EXIT.ok;
  }
  const { html, "false-block-rate": rate } = values;
  // In `eval --html a.jsonl b.jsonl`, the report would replace the rows.
  if (html !== undefined && !/\.html?$/i.test(html)) {
    throw new CliError(`--html must name a file that ends in .html, not "${html}"`);
  }
  if (html !== undefined) checkWritable(html);
  const wantedRate = rate === undefined ? undefined : shareOption("--false-block-rate", rate);
  if (wantedRate === 0)
    throw new CliError("--false-block-rate must be above 0: no rows can show 0");
  const second = values.compare === undefined ? undefined : otherOptions(values.compare, values);
  const suites = values.suites === undefined ? [] : await readSuites(values.suites);
  const { rows, skipped } = labelledRows("eval", positionals, values, [
    values.suites,
    second?.config,
  ]);

  const guard = await timedGuard(values);
  const other = second && (await timedGuard(second));
  const { outcomes, otherOutcomes, bySource, wrong, changedRows } = await judgeRows(
    rows,
    guard,
    other,
  );

  const report: Report = {
    overall: measure(outcomes),
    sources: Object.fromEntries([...bySource].map(([name, rows]) => [name, measure(rows)])),
    suites: Object.fromEntries(
      suites.map(([name, suite]) => [name, measureSuite(suite, bySource)]),
    ),
  };
  const sides = [{ name: describe(values), outcomes }];
  if (second) {
    const side = { name: describe(second), outcomes: otherOutcomes };
    report.comparison = compare({ name: describe(values), outcomes }, side);
    sides.push(side);
  }
  if (wantedRate !== undefined) report.thresholds = suggestThresholds(outcomes, wantedRate);
  if (skipped.length > 0) report.skippedFiles = skipped;
  if (changedRows > 0) report.changedRows = changedRows;
  if (values.errors) report.errors = wrong;
  console.log(values.json ? jsonLine(report) : formatReport(report));
  if (html !== undefined) {
    writeOutput(html, htmlReport({ ...report, errors: wrong }, sides, guard.getVersions()));
  }
  return EXIT.ok;
}
