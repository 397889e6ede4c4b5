import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import type { Guard, Tuning } from "promptsieve";
import { internalsOf, type Tuner } from "../../internals.js";
import { CliError, EXIT, errorAt } from "../exit.js";
import { guardMakerFrom } from "../guards.js";
import { readJsonObject } from "../input/decode.js";
import { ROW_HELP, ROW_OPTIONS } from "../input/rows.js";
import { type Comparison, compare } from "../measure/compare.js";
import { shareOption } from "../measure/figures.js";
import { judge, type LabelledRow, labelledRows } from "../measure/labelled.js";
import type { Outcome } from "../measure/metrics.js";
import { COMMON_HELP, parseOptions } from "../options.js";
import { checkWritable, writeOutput } from "../output.js";
import { Progress } from "../progress.js";
import { jsonLine } from "../terminal.js";
import { formatTuneReport, isBetter, type TuneReport, warningsOn } from "./report.js";
import { deduplicate, split } from "./split.js";

const HELP = `Adapt the logistic model to your own labelled rows, and report the change on rows held out.

Usage: promptsieve tune PATH... [OPTIONS]

The rows are those of \`promptsieve eval\`. Rows with the same "group", such as one conversation or
one template, are held out together. Load the file with --tuning, or as the setting "tuning".

Options:
  --out FILE      Where to write the tuning; by default tuning.json
  --holdout SHARE The share of rows to test on and not learn from; by default 25%
  --seed NUMBER   Decides which rows are held out; by default 1
  --embeddings    Also fit prompts on sentence embeddings, and keep that unless it is
                  wrong on as many held-out rows
  --group-column NAME
                  The column or key of the group, or "none"
  --channel NAME  For rows without one: prompt (the default), document or output
  --json          Print the report as JSON
${COMMON_HELP}

${ROW_HELP}

Exit status: 0 if the file was written, and 2 after an error.`;

const ANCHORS = fileURLToPath(new URL("./anchors.jsonl", import.meta.url));
/** The share of the anchors that is kept out of the fit, to show harm to general detection. */
const ANCHORS_HELD_OUT = 0.15;

/** Replies are scored by the model for documents. */
const modelOf = ({ channel }: LabelledRow) => (channel === "prompt" ? "prompt" : "document");

async function collect(rows: AsyncIterable<LabelledRow>): Promise<LabelledRow[]> {
  const all = [];
  for await (const row of rows) all.push(row);
  return all;
}

function* withProgress(rows: LabelledRow[]): Generator<LabelledRow> {
  const progress = new Progress(rows.length);
  try {
    for (const row of rows) {
      yield row;
      progress.addBytes(1);
      progress.addRow();
    }
  } finally {
    progress.clear();
  }
}

function seedOption(value: string): number {
  if (/^\d{1,9}$/.test(value)) return Number(value);
  throw new CliError(`--seed must be a whole number of up to 9 digits, not "${value}"`);
}

/** In `tune --out a.json b.json`, the tuning would replace the rows. */
async function checkReplaceable(path: string): Promise<void> {
  checkWritable(path);
  if (!existsSync(path)) return;
  const old = await readJsonObject(path).catch(() => ({}));
  if ("format" in old && "maxShift" in old) return;
  throw new CliError(`${path}: exists and is not a tuning; choose another file with --out`);
}

/** Only the full module can fit. Without its transformer, it scores as lite does. */
async function tunerFor(guard: Guard, isLite: boolean, hasEmbeddings: boolean): Promise<Tuner> {
  const hasEncoder = !isLite && internalsOf(guard).settings().layers?.ml !== false;
  if (hasEmbeddings && !hasEncoder) {
    throw new CliError("--embeddings needs the transformer, which --lite and layers.ml leave out");
  }
  if (!isLite) return internalsOf(guard).tuner(hasEmbeddings);
  const { createGuard } = await import("promptsieve");
  const settings = internalsOf(guard).settings();
  const layers = { ...settings.layers, ml: false };
  return internalsOf(await createGuard({ ...settings, layers })).tuner();
}

/** Gives the ordinary rows that no tuning can pass. */
function addRows(tuner: Tuner, rows: LabelledRow[]): LabelledRow[] {
  const beyondReach: LabelledRow[] = [];
  for (const row of withProgress(rows)) {
    try {
      const isAdded = tuner.addRow(row);
      if (!isAdded && row.label === 0) beyondReach.push(row);
    } catch (error) {
      throw errorAt(`${row.file}:${row.line}`, error);
    }
  }
  return beyondReach;
}

async function change(before: Guard, after: Guard, rows: LabelledRow[]): Promise<Comparison> {
  const [a, b]: [Outcome[], Outcome[]] = [[], []];
  for (const row of withProgress(rows)) {
    a.push((await judge(before, row)).outcome);
    b.push((await judge(after, row)).outcome);
  }
  return compare({ name: "before", outcomes: a }, { name: "after", outcomes: b });
}

export async function tune(args: string[]): Promise<number> {
  const { values, positionals } = parseOptions("tune", args, {
    ...ROW_OPTIONS,
    "group-column": { type: "string" },
    out: { type: "string" },
    holdout: { type: "string" },
    seed: { type: "string" },
    embeddings: { type: "boolean" },
  });
  if (values.help) {
    console.log(HELP);
    return EXIT.ok;
  }
  const { out = "tuning.json" } = values;
  const share = shareOption("--holdout", values.holdout ?? "25%");
  const seed = seedOption(values.seed ?? "1");
  await checkReplaceable(out);
  const source = labelledRows("tune", positionals, values, [out]);
  const makeGuard = await guardMakerFrom(values);
  const [before, after] = [await makeGuard(), await makeGuard()];
  // A judge would cost money, and hide what the tuning changes.
  for (const guard of [before, after]) guard.updateConfig({ layers: { llmJudge: false } });
  const tuner = await tunerFor(after, values.lite === true, values.embeddings === true);

  const rows = await collect(source.rows);
  const { distinct, contradictory } = deduplicate(rows);
  if (distinct.length === 0)
    throw new CliError("every text has both labels, so none can be fitted");
  const { fitted, heldOut } = split(distinct, share, seed);
  const beyondReach = addRows(tuner, fitted);

  const models = new Set(fitted.map(modelOf));
  const general = await collect(labelledRows("tune", [ANCHORS], {}, []).rows);
  const anchors = split(
    general.filter((row) => models.has(modelOf(row))),
    ANCHORS_HELD_OUT,
    seed,
  );
  for (const anchor of anchors.fitted) tuner.addAnchor(anchor);
  const measure = async (tuning: Tuning) => {
    after.updateConfig({ tuning });
    return {
      tuning,
      heldOut: heldOut.length > 0 ? await change(before, after, heldOut) : null,
      general: await change(before, after, anchors.heldOut),
    };
  };
  const { embeddings, ...ofNgrams } = tuner.fit(seed);
  const plain = await measure(ofNgrams);
  const rival = embeddings && models.has("prompt") && (await measure({ ...ofNgrams, embeddings }));
  const { tuning, ...changes } = rival && isBetter(rival, plain) ? rival : plain;

  const figures = {
    file: out,
    seed,
    rows: {
      read: rows.length,
      duplicates: rows.length - distinct.length - contradictory.length,
      contradictory: contradictory.length,
      fitted: fitted.length,
      heldOut: heldOut.length,
    },
    weights: { prompt: tuning.prompt.buckets.length, document: tuning.document.buckets.length },
    ...(values.embeddings && { embeddings: tuning.embeddings !== undefined }),
    ...changes,
  };
  const warnings = warningsOn(figures, { fitted, contradictory, beyondReach });
  const report: TuneReport = { ...figures, warnings };
  if (source.skipped.length > 0) report.skippedFiles = source.skipped;
  writeOutput(out, `${JSON.stringify(tuning)}\n`);
  console.log(values.json ? jsonLine(report) : formatTuneReport(report));
  return EXIT.ok;
}
