// The counters, as the figures that the dashboard shows.

import type { Env } from "../env.js";
import { HOUR_MS } from "../settings.js";
import { getSetup } from "../setup.js";
import { fromStorage } from "../state/access.js";
import { addCounts, BUCKET_MS, type Counts, readCounts, testPrefix } from "../state/counters.js";

const MAX_STEPS = 48;
const TOP_SIGNALS = 20;

function tally(counts: Counts) {
  const of = (name: string) => counts[name] ?? 0;
  return {
    allow: of("allow"),
    warn: of("warn"),
    block: of("block"),
    blockPassed: of("block:passed"),
    blockCleaned: of("block:sanitized") + of("block:quarantined"),
    unscanned: of("unscanned"),
    incomplete: of("incomplete"),
    judged: of("judged"),
    judgeFailed: of("judgeFailed"),
    repliesBlocked: of("reply:block"),
    repliesPassed: of("reply:block:passed"),
  };
}

/** The counts whose names start with `prefix`, by the rest of the name, the greatest first. */
function under(prefix: string, counts: Counts): [string, number][] {
  return Object.entries(counts)
    .flatMap(([name, n]): [string, number][] =>
      name.startsWith(prefix) ? [[name.slice(prefix.length), n]] : [],
    )
    .sort(([, a], [, b]) => b - a);
}

const sumUnder = (prefix: string, counts: Counts) =>
  under(prefix, counts).reduce((sum, [, n]) => sum + n, 0);

function experimentIn(total: Counts) {
  const { testId: id, settings } = getSetup();
  if (!id) return null;
  const pairs = under(testPrefix(id), total).map(([key, count]) => {
    const [a, b] = key.split(":");
    return { a, b, count };
  });
  const earlier = sumUnder("test:", total) - sumUnder(testPrefix(id), total);
  return { id, percentB: settings.percentB, pairs, earlier };
}

export async function stats(env: Env, hours: number) {
  const stepMs = Math.ceil((hours * HOUR_MS) / MAX_STEPS / BUCKET_MS) * BUCKET_MS;
  const steps = Math.ceil((hours * HOUR_MS) / stepMs);
  const fromMs = (Math.floor(Date.now() / stepMs) + 1 - steps) * stepMs;
  const series = await fromStorage(() => readCounts(env, fromMs, stepMs, steps));
  const total = series.reduce(addCounts, {});
  const { storesText, retentionDays, proxy } = getSetup().settings;
  const signals = under("signal:", total).map(([key, count]) => {
    const [id, name] = JSON.parse(key);
    return { id, name, count };
  });
  return {
    stepMs,
    series: series.map((counts, step) => ({ atMs: fromMs + step * stepMs, ...tally(counts) })),
    totals: tally(total),
    signals: signals.slice(0, TOP_SIGNALS),
    experiment: experimentIn(total),
    settings: { mode: proxy.mode, storesText, retentionDays },
  };
}
