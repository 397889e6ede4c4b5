// What `eval` and `tune` share: the rows that their arguments name, and a guard's outcome on one.

import type { Channel, Guard } from "promptsieve";
import { CliError, errorAt, note } from "../exit.js";
import { listNames } from "../input/columns.js";
import { listFiles } from "../input/files.js";
import { ROW_FILES, type Row, readRows, rowOptionsFrom } from "../input/rows.js";
import { channelOption } from "../options.js";
import { Progress } from "../progress.js";
import type { Outcome } from "./metrics.js";

export type LabelledRow = Row & { channel: Channel };

type Flags = Parameters<typeof rowOptionsFrom>[0] &
  Partial<Record<"channel" | "config" | "tuning", string | undefined>>;

/** Checks the arguments now, and streams the rows later. `ownFiles` are never taken for rows. */
export function labelledRows(
  command: string,
  paths: string[],
  flags: Flags,
  ownFiles: (string | undefined)[],
) {
  if (paths.length === 0) {
    throw new CliError(`${command} needs files of labelled rows, or folders of them`);
  }
  const channel = channelOption(flags.channel);
  const options = rowOptionsFrom(flags);
  const list = listFiles(paths, ROW_FILES, [flags.config, flags.tuning, ...ownFiles]);
  for (const path of list.skipped) note(`${path}: skipped, as it is not JSONL, JSON, CSV or TSV`);
  if (list.files.length === 0) throw new CliError(`no files of rows in ${paths.join(", ")}`);

  async function* rows(): AsyncGenerator<LabelledRow> {
    const progress = new Progress(list.totalBytes);
    let hasAttack = false;
    try {
      for (const path of list.files) {
        let isEmpty = true;
        for await (const row of readRows(path, options, (count) => progress.addBytes(count))) {
          isEmpty = false;
          hasAttack ||= row.label === 1;
          yield { ...row, channel: row.channel ?? channel };
          progress.addRow();
        }
        if (isEmpty) throw new CliError(`${path}: holds no rows`);
      }
    } finally {
      progress.clear();
    }
    if (options.attackLabels && !hasAttack) {
      note(
        `no row has the --attack-label ${listNames(options.attackLabels)}, so none is an attack`,
      );
    }
  }
  return { rows: rows(), skipped: list.skipped };
}

export async function judge(guard: Guard, { file, line, text, label, channel }: LabelledRow) {
  // Timed here and not by the module, so that the figure is what a caller waits.
  const start = performance.now();
  const verdict = await guard.detect(text, { channel }).catch((error) => {
    throw errorAt(`${file}:${line}`, error);
  });
  const latencyMs = performance.now() - start;
  const { decision, riskScore, complete } = verdict;
  const outcome: Outcome = { label, decision, riskScore, latencyMs, complete };
  return { outcome, verdict };
}
