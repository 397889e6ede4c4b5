// A suite is the rows of some sources that have one label.

import { CliError } from "../exit.js";
import { nameOf, readJsonObject } from "../input/decode.js";
import type { Label } from "../input/rows.js";
import {
  countDecided,
  type Metrics,
  mean,
  measure,
  type Outcome,
  type Share,
} from "../measure/metrics.js";

export interface Suite {
  label: Label;
  sources: string[];
}

/** The inherited metrics are those of the suite's rows, pooled. */
export interface SuiteMetrics extends Metrics {
  label: Label;
  /** The suite's figure: the mean over its sources, so that a large one does not drown the rest. */
  meanBlocked: Share;
  meanWarned: Share;
  blockedBySource: Record<string, number>;
  /** Sources that had no row with the label, and so are not in the means. */
  missingSources: string[];
}

function isSuite(value: unknown): value is Suite {
  const { label, sources } = (value ?? {}) as Partial<Suite>;
  const named = Array.isArray(sources) && sources.every((source) => typeof source === "string");
  return named && (label === 0 || label === 1);
}

export async function readSuites(path: string): Promise<[string, Suite][]> {
  return Object.entries(await readJsonObject(path)).map(([name, suite]) => {
    if (isSuite(suite)) return [name, suite];
    const shape = '{ "label": 0 or 1, "sources": ["name", ...] }';
    throw new CliError(`${nameOf(path)}: the suite "${name}" must be ${shape}`);
  });
}

export function measureSuite(suite: Suite, bySource: Map<string, Outcome[]>): SuiteMetrics {
  const parts = [...new Set(suite.sources)].map((source) => ({
    source,
    rows: (bySource.get(source) ?? []).filter((outcome) => outcome.label === suite.label),
  }));
  const present = parts
    .filter(({ rows }) => rows.length > 0)
    .map(({ source, rows }) => ({
      source,
      blocked: countDecided(rows, "block") / rows.length,
      warned: countDecided(rows, "warn") / rows.length,
    }));
  return {
    label: suite.label,
    meanBlocked: mean(present.map(({ blocked }) => blocked)),
    meanWarned: mean(present.map(({ warned }) => warned)),
    blockedBySource: Object.fromEntries(present.map(({ source, blocked }) => [source, blocked])),
    missingSources: parts.filter(({ rows }) => rows.length === 0).map(({ source }) => source),
    ...measure(parts.flatMap(({ rows }) => rows)),
  };
}
