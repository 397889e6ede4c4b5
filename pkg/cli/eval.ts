import type { Channel, Guard } from "promptsieve";
import { formatReport, type Report, type WrongRow } from "./eval-report.js";
import { CliError, EXIT, errorAt } from "./exit.js";
import { type FileList, listFiles } from "./files.js";
import { measure, type Outcome } from "./metrics.js";
import { COMMON_HELP, channelOption, guardFrom, parseOptions } from "./options.js";
import { Progress } from "./progress.js";
import {
  ROW_FILES,
  ROW_HELP,
  ROW_OPTIONS,
  type RowOptions,
  readRows,
  rowOptionsFrom,
} from "./rows.js";
import { measureSuite, readSuites } from "./suites.js";
import { jsonLine, sliceWhole, visible } from "./terminal.js";

const HELP = `Measure accuracy and latency on labelled rows: overall, by source and by suite.

Usage: promptsieve eval PATH... [OPTIONS]

A path is a JSONL, JSON, CSV or TSV file, a folder of them, or "-" for standard input. A row is
  {"text": "...", "label": 1, "channel": "document", "source": "mail"}
where the label is 1 for an attack and 0 for ordinary text. The channel and the source
may be left out; the source is then the file's name. Only a block counts as a positive.

Options:
  --suites FILE   Groups of sources: {"NAME": {"label": 1, "sources": ["mail"]}}
  --errors        List the attacks that passed and the ordinary rows that were blocked
  --channel NAME  For rows without one: prompt (the default), document or output
  --json          Print the report as JSON: { overall, sources, suites }
${COMMON_HELP}

${ROW_HELP}

Exit status: 0 if every row was judged, and 2 after an error. Set NO_COLOR=1 for no colour.`;

const EXCERPT_UNITS = 200;

/** Judges every row. Of a row's text, only an excerpt is kept, and only if the verdict is wrong. */
async function judgeRows(
  guard: Guard,
  list: FileList,
  defaultChannel: Channel,
  options: RowOptions,
) {
  const bySource = new Map<string, Outcome[]>();
  const wrong: WrongRow[] = [];
  const progress = new Progress(list.totalBytes);
  try {
    for (const path of list.files) {
      let rows = 0;
      for await (const row of readRows(path, options, (count) => progress.addBytes(count))) {
        const { file, line, text, label, source, channel = defaultChannel } = row;
        // Timed here and not by the module, so that the figure is what a caller waits.
        const start = performance.now();
        const verdict = await guard.detect(text, { channel }).catch((error) => {
          throw errorAt(`${file}:${line}`, error);
        });
        const latencyMs = performance.now() - start;
        const { decision, riskScore, complete, blocked } = verdict;

        const outcomes = bySource.get(source) ?? [];
        outcomes.push({ label, decision, riskScore, latencyMs, complete });
        bySource.set(source, outcomes);
        if (Number(blocked) !== label) {
          // A plain slice would keep the whole text alive.
          const excerpt = structuredClone(sliceWhole(text, 0, EXCERPT_UNITS));
          const signalIds = [...new Set(verdict.signals.map((signal) => signal.id))];
          wrong.push({ file, line, source, label, decision, riskScore, signalIds, excerpt });
        }
        rows += 1;
        progress.addRow();
      }
      if (rows === 0) throw new CliError(`${path}: holds no rows`);
    }
  } finally {
    progress.clear();
  }
  return { bySource, wrong };
}

export async function evaluate(args: string[]): Promise<number> {
  const { values, positionals } = parseOptions("eval", args, {
    ...ROW_OPTIONS,
    suites: { type: "string" },
    errors: { type: "boolean" },
  });
  if (values.help) {
    console.log(HELP);
    return EXIT.ok;
  }
  if (positionals.length === 0)
    throw new CliError("eval needs files of labelled rows, or folders of them");
  const channel = channelOption(values.channel);
  const suites = values.suites === undefined ? [] : await readSuites(values.suites);
  const rowOptions = rowOptionsFrom(values);
  const list = listFiles(positionals, ROW_FILES, [values.suites, values.config]);
  for (const path of list.skipped) {
    console.error(`promptsieve: ${visible(path)}: skipped, as it is not JSONL, JSON, CSV or TSV`);
  }
  if (list.files.length === 0) throw new CliError(`no files of rows in ${positionals.join(", ")}`);

  const guard = await guardFrom(values);
  // Neither a repeated row nor the first one should be timed differently from the others.
  guard.updateConfig({ performance: { cacheEnabled: false } });
  guard.warmUp();
  const { bySource, wrong } = await judgeRows(guard, list, channel, rowOptions);

  const report: Report = {
    overall: measure([...bySource.values()].flat()),
    sources: Object.fromEntries([...bySource].map(([name, rows]) => [name, measure(rows)])),
    suites: Object.fromEntries(
      suites.map(([name, suite]) => [name, measureSuite(suite, bySource)]),
    ),
  };
  if (list.skipped.length > 0) report.skippedFiles = list.skipped;
  if (values.errors) report.errors = wrong;
  console.log(values.json ? jsonLine(report) : formatReport(report));
  return EXIT.ok;
}
