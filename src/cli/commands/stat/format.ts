import { groupBy } from '../../../base/group-by';
import type { Metric, Row, RowHeading } from '../../../count/counters/rows';
import type { Session } from '../../../count/stat/session';

export type Times = Pick<Session, 'runsNs' | 'elapsed' | 'cpuTime'>;

/** One of the ways to print counts. Each method returns whole lines. */
export interface Format {
  interval(rows: readonly Row[], timeNs: number): string;
  totals(rows: readonly Row[], times: Times): string;
}

/** The value as text, with decimals only if the event's scale is fractional. A missing value gets perf's words. */
export function valueText({ count, heading }: Row): string {
  if (count.value === null) return count.status === 'not-supported' ? '<not supported>' : '<not counted>';
  return fixed(count.value, Number.isInteger(heading.tally.event.spec.scale) ? 0 : 2);
}

/** Like printf's %f. toFixed alone switches to exponents at 1e21. */
export function fixed(value: number, decimals: number): string {
  return Math.abs(value) < 1e21 ? value.toFixed(decimals) : `${BigInt(value)}${(0).toFixed(decimals).slice(1)}`;
}

export function secondsText(timeNs: number): string {
  return `${Math.floor(timeNs / 1e9)}.${String(Math.floor(timeNs % 1e9)).padStart(9, '0')}`;
}

/** Never 100.00 for an event that missed some of the time. */
export function runningPercent({ count: { enabledNs, runningNs } }: Row): string {
  if (runningNs === enabledNs) return '100.00';
  return Math.min((100 * runningNs) / enabledNs, 99.99).toFixed(2);
}

/** What perf prints after "+-": the standard error of the mean, as a percentage of the mean. */
export function errorPercent(mean: number | null, deviation: number | undefined, runs: number): number {
  return mean && deviation ? (100 * deviation) / Math.sqrt(runs) / mean : 0;
}

/** How perf prints each kind of metric in its table. */
export const METRIC_STYLES: Record<Metric['style'], { decimals: number; width: number; suffix: string }> = {
  plain: { decimals: 3, width: 8, suffix: '' },
  rate: { decimals: 3, width: 8, suffix: '' },
  ratio: { decimals: 2, width: 7, suffix: ' ' },
  percent: { decimals: 2, width: 7, suffix: '%' },
  'fine-percent': { decimals: 3, width: 8, suffix: ' %' },
  'coarse-percent': { decimals: 1, width: 8, suffix: '%' },
  formula: { decimals: 2, width: 8, suffix: '' },
  scaled: { decimals: 1, width: 8, suffix: '' },
  whole: { decimals: 0, width: 8, suffix: '' },
};
const RATE_PREFIXES = ['', 'K', 'M', 'G'];

/** A metric as perf shows it: rates shrink to K, M or G. */
export function shownMetric({ value, label, style }: Metric): { value: number; text: string; label: string } {
  let steps = 0;
  while (style === 'rate' && value > 1000 && steps < RATE_PREFIXES.length - 1) {
    value /= 1000;
    steps++;
  }
  return { value, text: fixed(value, METRIC_STYLES[style].decimals), label: `${RATE_PREFIXES[steps] ?? ''}${label}` };
}

/** Once one event has a cgroup, every line has a field for it. */
export const hasCgroups = (rows: readonly Row[]): boolean => rows.some(({ heading }) => heading.cgroup !== undefined);

/** Caches the text of a row's fixed parts, so that it is not built again for each interval. */
export function oncePerHeading<Text>(
  describe: (row: Row, rows: readonly Row[]) => Text,
): (row: Row, rows: readonly Row[]) => Text {
  const known = new WeakMap<RowHeading, Text>();
  return (row, rows) => {
    const text = known.get(row.heading) ?? describe(row, rows);
    known.set(row.heading, text);
    return text;
  };
}

/** Each event's threads, the busiest first. */
export function busiestFirst(rows: readonly Row[], dropsIdle: boolean): Row[] {
  const shown = rows.filter(({ count }) => !dropsIdle || count.value);
  const byEvent = [...groupBy(shown, ({ heading }) => heading.series).values()];
  return byEvent.flatMap((threads) => threads.sort((a, b) => (b.count.value ?? -1) - (a.count.value ?? -1)));
}
