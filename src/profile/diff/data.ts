import { type ConfigOption, readSettings } from '../../config/settings';
import { modelFor } from '../core-kinds';
import type { ProfileModel } from '../model';
import { checkContents, entryKeys, type EntryKeys, eventNamed } from '../report/data';
import type { Row } from '../report/table';
import {
  Comparison,
  type ComparisonOptions,
  type ComparisonPlan,
  type Computation,
  counterpart,
  nothingToCompare,
  planComparison,
} from './comparison';

export interface DiffOptions extends ComparisonOptions, ConfigOption {
  /** One of the baseline's events. Default: the first. */
  event?: string;
}

/** All 0 in a profile that has no sample in the entry. */
export interface DiffShare {
  percent: number;
  period: number;
  samples: number;
}

export interface DiffEntry {
  keys: EntryKeys;
  baseline: DiffShare;
  other: DiffShare;
  /** As `compute` has it. Null for the ratio of an entry that the baseline lacks. */
  change: number | null;
}

export interface Diff {
  event: string;
  compute: Computation;
  entries: DiffEntry[];
}

/** The baseline against one of the other profiles of a comparison. */
export function describeDiff(comparison: Comparison, plan: ComparisonPlan, column: number): Diff {
  const share = (row: Row, at: number): DiffShare => ({
    percent: comparison.percent(row, at),
    period: comparison.period(row, at),
    samples: row.entries[at]?.samples ?? 0,
  });
  const entries = comparison.rows
    .filter((row) => row.entries[0] ?? row.entries[column])
    .map((row) => ({
      keys: entryKeys(plan.report.histogram.keys, row.cells),
      baseline: share(row, 0),
      other: share(row, column),
      change: comparison.change(row, column),
    }));
  return { event: comparison.event.name, compute: plan.compute, entries };
}

export function diffOf(before: ProfileModel, after: ProfileModel, options: DiffOptions): Diff {
  const [baseline, other] = [modelFor(before, options.event), modelFor(after, options.event)];
  const models = [baseline, other];
  const plan = planComparison(options, models.length, readSettings(options));
  for (const model of models) checkContents(model, plan.report);
  const event = eventNamed(baseline, options.event);
  if (event.samples === 0 || !counterpart(event, other)) throw nothingToCompare(models);
  return describeDiff(new Comparison(models, event, plan), plan, 1);
}
