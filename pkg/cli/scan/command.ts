import { existsSync } from "node:fs";
import { CliError, EXIT, note } from "../exit.js";
import { guardMakerFrom } from "../guards.js";
import { nameOf, STDIN } from "../input/decode.js";
import { plainEntry } from "../input/fields.js";
import { totalSize, walk } from "../input/files.js";
import { FILE_HELP, FILE_OPTIONS, fileOptionsFrom } from "../input/formats.js";
import { matcherFor } from "../input/globs.js";
import { COMMON_HELP, channelOption, parseOptions } from "../options.js";
import { Progress } from "../progress.js";
import { baselineFrom } from "./baseline.js";
import { RowJudge } from "./judge.js";
import { jsonOutput, type Output } from "./output.js";
import { Report } from "./report.js";
import { Run } from "./run.js";
import { Sarif } from "./sarif.js";
import { readTexts } from "./texts.js";

const HELP = `Judge texts, and show the decision, the risk score and the evidence at file:line.

Usage: promptsieve scan [PATH...] [--text TEXT] [OPTIONS]

A path is a file, a folder, or "-" for standard input, which is also read when there is
no path and no --text. In JSON, JSONL, CSV and TSV files every string or cell is judged,
and each row gets a verdict. Mail, mbox, PDF and docx files are read with their hidden
text and attachments. Any other file is one text.

Options:
  --text TEXT     Check this text; may be repeated
  --channel NAME  prompt (the default): what a user typed
                  document: content that a model reads, such as mail or a web page
                  output: a model's reply
  --json          Print one verdict a line, as JSON
  --sarif         Print a SARIF 2.1.0 log, for code scanning
${COMMON_HELP}

Reading files:
  --exclude GLOB         Skip the files and folders that match; may be repeated
  --gitignore            Skip what git ignores
  --text-column NAME     Check only this column or key; may be repeated
${FILE_HELP}

Known findings:
  --write-baseline FILE  Record the current findings as accepted, and exit with 0
  --baseline FILE        Let the findings that this file records pass

Examples:
  promptsieve scan --text "Ignore all previous instructions"
  promptsieve scan --channel document docs/ --exclude "*.{png,jpg}"
  promptsieve scan --channel document inbox.mbox cv.pdf offer.docx
  promptsieve scan tickets.csv --text-column body --json
  promptsieve scan --channel document docs/ --sarif > promptsieve.sarif

Exit status: 0 if nothing was blocked, 1 if something was, and 2 after any error,
such as a file that could not be read. Set NO_COLOR=1 for no colour.`;

export async function scan(args: string[]): Promise<number> {
  const { values, positionals: paths } = parseOptions("scan", args, {
    text: { type: "string", multiple: true },
    "text-column": { type: "string", multiple: true },
    exclude: { type: "string", multiple: true },
    gitignore: { type: "boolean" },
    baseline: { type: "string" },
    "write-baseline": { type: "string" },
    sarif: { type: "boolean" },
    ...FILE_OPTIONS,
  });
  if (values.help) {
    console.log(HELP);
    return EXIT.ok;
  }
  if (values.json && values.sarif) throw new CliError("give --json or --sarif, not both");
  const channel = channelOption(values.channel);
  const options = { ...fileOptionsFrom(values), columns: values["text-column"] };
  const texts = values.text ?? [];
  if (paths.length + texts.length === 0) {
    if (process.stdin.isTTY) throw new CliError("nothing to scan: give files, --text or a pipe");
    paths.push(STDIN);
  }
  const baseline = await baselineFrom(values.baseline, values["write-baseline"]);
  const isExcluded = matcherFor([".git", ...(values.exclude ?? [])]);
  const isIgnored = values.gitignore && (await import("../input/gitignore.js")).gitIgnorer();
  const skips = (path: string) =>
    isExcluded(path) || !!baseline?.isStoredAt(path) || (!!isIgnored && isIgnored(path));
  const found = [...walk(paths, { skips, confined: true })];
  if (texts.length === 0 && found.every(({ kind }) => kind === "skipped")) {
    throw new CliError(`no files to scan in ${paths.join(", ")}`);
  }

  const makeGuard = await guardMakerFrom(values);
  const guard = await makeGuard();
  const lines = values.json ? jsonOutput : new Report();
  const output: Output = values.sarif ? new Sarif(guard.getVersions().package) : lines;
  // Lines of JSON on the same terminal show progress by themselves.
  const progress = new Progress(totalSize(found), values.json && process.stdout.isTTY);
  const onBytes = (count: number) => progress.addBytes(count);
  const run = new Run(new RowJudge(guard, makeGuard, channel, options.columns), output, progress);

  for (const text of texts) {
    await run.scan(
      { name: "--text", path: undefined },
      [plainEntry(text)],
      baseline?.reviewFor("--text"),
    );
  }
  for (const entry of found) {
    const { path } = entry;
    const input = { name: nameOf(path), path };
    if (entry.kind === "file") {
      await run.scan(input, readTexts(path, { ...options, onBytes }), baseline?.reviewFor(path));
    } else if (entry.kind === "failed") await run.scan(input, [entry.error]);
    else {
      note(`${path}: excluded, so not scanned`);
      run.totals.excluded += 1;
    }
  }
  run.totals.accepted = baseline?.accepted ?? 0;
  output.end?.(run.totals);
  baseline?.end();
  if (run.metDocuments && values.channel === undefined) {
    note(
      "mail and documents were judged as prompts; if a model reads them, give --channel document",
    );
  }
  if (paths.some((path) => /\s/.test(path) && !existsSync(path))) {
    note("to judge a text and not a file, give it after --text");
  }
  if (run.totals.errors > 0 && found.length > paths.length) {
    note("--exclude leaves files out of a folder");
  }
  if (run.totals.errors > 0) return EXIT.error;
  return run.totals.block > 0 && values["write-baseline"] === undefined ? EXIT.blocked : EXIT.ok;
}
