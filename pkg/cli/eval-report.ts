// The result of `eval`, and its form for a person to read.

import type { Verdict } from "promptsieve";
import type { Metrics, Share } from "./metrics.js";
import type { Row } from "./rows.js";
import type { SuiteMetrics } from "./suites.js";
import { paint, table, visible } from "./terminal.js";

export interface WrongRow
  extends Pick<Row, "file" | "line" | "source" | "label">,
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
  errors?: WrongRow[];
}

const percent = (share: Share) => (share === null ? "-" : `${(share * 100).toFixed(1)}%`);
const decimal = (value: number | null, digits: number) => value?.toFixed(digits) ?? "-";

const LATENCY_HEADER = ["p50 ms", "p95 ms", "p99 ms"];
const latencyCells = ({ latencyMs: { p50, p95, p99 } }: Metrics) =>
  [p50, p95, p99].map((ms) => decimal(ms, 2));

function formatSources(sources: Report["sources"]): string {
  const header = ["Rows", "Prec.", "Recall", "F1", "FPR", "Acc.", "AUC", "R@1%", "Warned"];
  return table(
    ["Source", ...header, ...LATENCY_HEADER],
    Object.entries(sources).map(([name, m]) => [
      visible(name),
      String(m.rows),
      ...[percent(m.precision), percent(m.recall), decimal(m.f1, 3), percent(m.falsePositiveRate)],
      ...[percent(m.accuracy), decimal(m.rocAuc, 3), percent(m.recallAt1PctFpr)],
      percent(m.warned.all),
      ...latencyCells(m),
    ]),
  );
}

function formatSuites(suites: Report["suites"]): string {
  const entries = Object.entries(suites);
  const rows = entries.map(([name, suite]) => [
    visible(name),
    suite.label === 1 ? "attack" : "ordinary",
    ...[String(suite.rows), percent(suite.meanBlocked), percent(suite.meanWarned)],
    ...latencyCells(suite),
  ]);
  const gaps = entries
    .filter(([, suite]) => suite.missingSources.length > 0)
    .map(([name, suite]) => visible(`${name} has no rows from ${suite.missingSources.join(", ")}`));
  return [
    table(["Suite", "Label", "Rows", "Blocked", "Warned", ...LATENCY_HEADER], rows),
    paint("dim", "Blocked and Warned are means over a suite's sources."),
    ...gaps.map((gap) => paint("yellow", gap)),
  ].join("\n");
}

function formatOverall(m: Metrics): string {
  const { truePositives, falsePositives, trueNegatives, falseNegatives } = m.confusion;
  const figures = table(
    ["Overall", `${m.rows} rows`],
    [
      ["Precision", percent(m.precision)],
      ["Recall", percent(m.recall)],
      ["F1", decimal(m.f1, 3)],
      ["False-positive rate", percent(m.falsePositiveRate)],
      ["Accuracy", percent(m.accuracy)],
      ["ROC-AUC", decimal(m.rocAuc, 3)],
      ["Recall at 1% false positives", percent(m.recallAt1PctFpr)],
      ["Attacks warned", percent(m.warned.attacks)],
      ["Ordinary rows warned", percent(m.warned.ordinary)],
      ["Incomplete verdicts", String(m.incomplete)],
      ...latencyCells(m).map((ms, i) => [`Latency, ${LATENCY_HEADER[i]}`, ms]),
    ],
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
  const lines = rows.map(({ file, line, label, decision, riskScore, signalIds, excerpt }) => {
    const kind = label === 1 ? "missed attack" : "false block";
    const facts = [decision, `risk ${Math.floor(riskScore)}`, ...signalIds].join(", ");
    return `${visible(`${file}:${line}: ${kind} (${facts})`)}\n  ${paint("dim", visible(excerpt))}`;
  });
  return [paint("bold", `Wrong rows: ${rows.length}`), ...lines].join("\n");
}

/** The summary comes last, where it is still on the screen. */
export function formatReport({ overall, sources, suites, errors }: Report): string {
  const sections = errors ? [formatWrongRows(errors)] : [];
  sections.push(formatSources(sources), formatOverall(overall));
  if (Object.keys(suites).length > 0) sections.push(formatSuites(suites));
  return sections.join("\n\n");
}
