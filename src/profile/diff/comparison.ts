import { oneOf } from '../../base/checks';
import { invalidArgument, PerfError } from '../../base/errors';
import type { Settings } from '../../config/settings';
import type { ProfileEvent, ProfileFunction, ProfileModel } from '../model';
import { withoutModifiers } from '../core-kinds';
import { Histogram, percentOf } from '../report/histogram';
import { type GroupingOptions, planReport, type ReportPlan } from '../report/plan';
import { byCell, inTurn, joinRows, type Row } from '../report/table';
import { matchFunctions } from './match';

export const COMPUTATIONS = ['delta', 'delta-abs', 'ratio', 'wdiff'] as const;
/** How a comparison gives the change of an entry. @useDeclaredType */
export type Computation = (typeof COMPUTATIONS)[number];

export interface ComparisonOptions extends GroupingOptions {
  /**
   * 'delta' is the change of an entry's percentage, and 'delta-abs' sorts that by its size. 'ratio' divides the new
   * period by the old. 'wdiff' subtracts the old period from the new, each times its weight. Default: 'delta-abs'.
   */
  compute?: Computation;
  /** For 'wdiff'. Default: [1, 1]. */
  weights?: readonly [baseline: number, other: number];
  /** The profile whose change the entries are sorted by, or 0 for the baseline's shares. Default: 1. */
  order?: number;
  /** Keep only the entries that both the baseline and another profile have. Default: false. */
  baselineOnly?: boolean;
}

export interface ComparisonPlan extends Required<Omit<ComparisonOptions, keyof GroupingOptions>> {
  report: ReportPlan;
}

export const DIFF_SETTINGS = ['diff.compute', 'diff.order', 'hist.percentage'] as const;

/** `count` is the number of profiles, with the baseline. */
export function planComparison(
  options: ComparisonOptions,
  count: number,
  settings: Settings<(typeof DIFF_SETTINGS)[number]>,
): ComparisonPlan {
  const { weights = [1, 1], baselineOnly = false, sort = 'dso,symbol' } = options;
  const order = options.order ?? settings.get('diff.order') ?? 1;
  if (!(Number.isInteger(order) && order >= 0 && order < count))
    throw invalidArgument(`the order is the number of a recording, from 0 to ${count - 1}, not ${order}`);
  if (!weights.every(Number.isFinite)) throw invalidArgument(`the weights are numbers, not ${weights.join()}`);
  const grouping = {
    ...options,
    sort: sort.replace(/^\+/, 'dso,symbol,'),
    percentage: options.percentage ?? settings.get('hist.percentage'),
  };
  const report = planReport(
    { ...grouping, children: false, callGraph: false },
    { stacks: true, branches: false, traces: false },
    { get: () => undefined },
  );
  const compute = oneOf(
    'the computation',
    options.compute ?? settings.get('diff.compute') ?? 'delta-abs',
    COMPUTATIONS,
  );
  return { report, compute, weights, order, baselineOnly };
}

/** The same event in another recording, whose modifiers may differ. One without samples is as good as none. */
export function counterpart({ name }: ProfileEvent, { events }: ProfileModel): ProfileEvent | undefined {
  const sampled = events.filter(({ samples }) => samples > 0);
  return (
    sampled.find((event) => event.name === name) ??
    sampled.find((event) => withoutModifiers(event.name) === withoutModifiers(name))
  );
}

export function nothingToCompare(models: readonly ProfileModel[]): PerfError {
  const lists = models.map(({ events }) => events.flatMap(({ name, samples }) => (samples ? name : [])).join(', '));
  return new PerfError('ERR_NO_COMMON_EVENT', 'the recordings do not have samples of the same event', {
    hint: `They have: ${lists.map((list) => list || 'none').join('; ')}.`,
  });
}

/** One event of a baseline, the first model, beside the same event of the others. */
export class Comparison {
  /** Undefined for a model that lacks the event. */
  readonly histograms: (Histogram | undefined)[];
  readonly rows: Row[];

  constructor(
    models: readonly ProfileModel[],
    readonly event: ProfileEvent,
    private readonly plan: ComparisonPlan,
  ) {
    const matches = matchFunctions(models);
    const ids = new Map<ProfileFunction | undefined, string>(matches.flat().map((fn, index) => [fn, `${index}`]));
    this.histograms = models.map((model, index) => {
      const same = index === 0 ? event : counterpart(event, model);
      const sharedId = ({ id }: ProfileFunction): string => ids.get(matches[index]?.[id]) ?? '';
      return same && new Histogram(model, same, { ...plan.report.histogram, sharedId });
    });
    const columns = [...new Set([plan.order, ...models.keys()])];
    const byRank = columns.map((column) => (a: Row, b: Row) => this.rank(b, column) - this.rank(a, column));
    this.rows = joinRows(this.histograms)
      .filter(({ entries: [base, ...others] }) => !plan.baselineOnly || (base && others.some(Boolean)))
      .sort(inTurn<Row>([...byRank, ...plan.report.histogram.keys.map((_, index) => byCell(index))]));
  }

  period({ entries }: Row, column: number): number {
    return entries[column]?.period ?? 0;
  }

  total(column: number): number {
    return this.histograms[column]?.total.period ?? 0;
  }

  percent(row: Row, column: number): number {
    return percentOf(this.period(row, column), this.total(column));
  }

  /** Null where there is nothing to compare, and for a ratio to nothing. */
  change(row: Row, column: number): number | null {
    const { compute, weights } = this.plan;
    if (!this.histograms[column] || !(row.entries[0] ?? row.entries[column])) return null;
    const [before, after] = [this.period(row, 0), this.period(row, column)];
    if (compute === 'ratio') return before === 0 ? null : after / before;
    if (compute === 'wdiff') return after * weights[1] - before * weights[0];
    return this.percent(row, column) - this.percent(row, 0);
  }

  private rank(row: Row, column: number): number {
    if (column === 0) return this.period(row, 0);
    const change = this.change(row, column);
    if (change === null) return -Number.MAX_VALUE;
    return this.plan.compute === 'delta-abs' ? Math.abs(change) : change;
  }
}
