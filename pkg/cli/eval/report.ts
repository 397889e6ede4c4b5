// The result of `eval`, and its form for a person to read.

import type { Verdict } from "promptsieve";
import type { Row } from "../input/rows.js";
import { type Comparison, formatComparison } from "../measure/compare.js";
import { decimal, headlines, percent } from "../measure/figures.js";
import type { Metrics } from "../measure/metrics.js";
import { paint, table, visible } from "../terminal.js";
import type { SuiteMetrics } from "./suites.js";
import { adviceOn, type Suggestion } from "./thresholds.js";

export interface WrongRow
  extends Pick<Row, "file" | "line" | "source" | "label" | "changedBy">,
    Pick<Verdict, "decision" | "riskScore"> {
  signalIds: string[];
  excerpt: string;
}

/** What `--json` prints. */
export interface Report {
  overall: Metrics;
  sources: Record<string, Metrics>;
  suites: Record<string, SuiteMetrics>;
  skippedFiles?: string[];
  /** How many rows the gateway flagged with `changedBy`. */
  changedRows?: number;
  errors?: WrongRow[];
  comparison?: Comparison;
  thresholds?: Suggestion;
}

const LATENCY_HEADER = ["p50 ms", "p95 ms", "p99 ms"];
const latencyCells = ({ latencyMs: { p50, p95, p99 } }: Metrics) =>
  [p50, p95, p99].map((ms) => decimal(ms, 2));

/** A table's header and rows. */
type Cells = [header: string[], rows: string[][]];

export function sourceCells(sources: Report["sources"]): Cells {
  const header = ["Rows", "Prec.", "Recall", "F1", "FPR", "Acc.", "AUC", "R@1%", "Warned"];
  return [
    ["Source", ...header, ...LATENCY_HEADER],
    Object.entries(sources).map(([name, m]) => [
      visible(name),
      String(m.rows),
      ...[percent(m.precision), percent(m.recall), decimal(m.f1, 3), percent(m.falsePositiveRate)],
      ...[percent(m.accuracy), decimal(m.rocAuc, 3), percent(m.recallAt1PctFpr)],
      percent(m.warned.all),
      ...latencyCells(m),
    ]),
  ];
}

export function suiteCells(suites: Report["suites"]): Cells {
  const rows = Object.entries(suites).map(([name, suite]) => [
    visible(name),
    suite.label === 1 ? "attack" : "ordinary",
    ...[String(suite.rows), percent(suite.meanBlocked), percent(suite.meanWarned)],
    ...latencyCells(suite),
  ]);
  return [["Suite", "Label", "Rows", "Blocked", "Warned", ...LATENCY_HEADER], rows];
}

export function suiteGaps(suites: Report["suites"]): string[] {
  return Object.entries(suites)
    .filter(([, suite]) => suite.missingSources.length > 0)
    .map(([name, suite]) => visible(`${name} has no rows from ${suite.missingSources.join(", ")}`));
}

function formatSuites(suites: Report["suites"]): string {
  return [
    table(...suiteCells(suites)),
    paint("dim", "Blocked and Warned are means over a suite's sources."),
    ...suiteGaps(suites).map((gap) => paint("yellow", gap)),
  ].join("\n");
}

function formatOverall(m: Metrics): string {
  const { truePositives, falsePositives, trueNegatives, falseNegatives } = m.confusion;
  const figures = table(
    ["Overall", `${m.rows} rows`],
    [...headlines(m), ...latencyCells(m).map((ms, i) => [`Latency, ${LATENCY_HEADER[i]}`, ms])],
  );
  const confusion = table(
    ["Confusion matrix", "Blocked", "Not blocked"],
    [
      ["Attack", String(truePositives), String(falseNegatives)],
      ["Ordinary", String(falsePositives), String(trueNegatives)],
    ],
  );
  return `${figures}\n\n${confusion}`;
}

function formatWrongRows(rows: WrongRow[]): string {
  const lines = rows.map(
    ({ file, line, label, decision, riskScore, signalIds, excerpt, changedBy }) => {
      const kind = label === 1 ? "missed attack" : "false block";
      const flag = changedBy ? [`changed by ${changedBy}`] : [];
      const facts = [decision, `risk ${Math.floor(riskScore)}`, ...signalIds, ...flag].join(", ");
      return `${visible(`${file}:${line}: ${kind} (${facts})`)}\n  ${paint("dim", visible(excerpt))}`;
    },
  );
  return [paint("bold", `Wrong rows: ${rows.length}`), ...lines].join("\n");
}

export const changedRowsNote = (count: number) =>
  `Rows flagged with changedBy: ${count}. Masking or lost context gave the stored text another verdict than its request had, so here it differs from the dashboard.`;

/** The summary comes last, where it is still on the screen. */
export function formatReport(report: Report): string {
  const { overall, sources, suites, errors, comparison, thresholds, changedRows } = report;
  const sections = errors ? [formatWrongRows(errors)] : [];
  sections.push(table(...sourceCells(sources)), formatOverall(overall));
  if (changedRows) sections.push(paint("yellow", changedRowsNote(changedRows)));
  if (Object.keys(suites).length > 0) sections.push(formatSuites(suites));
  if (comparison) sections.push(formatComparison(comparison));
  if (thresholds) sections.push(adviceOn(thresholds).join("\n"));
  return sections.join("\n\n");
}
