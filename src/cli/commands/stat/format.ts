import type { Metric, Row } from '../../../count/rows';
import type { Session } from '../../../count/stat-session';

/** One of the three ways to print counts. Each method returns whole lines. */
export interface Format {
  interval(rows: readonly Row[], timeNs: number): string;
  totals(rows: readonly Row[], session: Session): string;
}

/** The value as text, with decimals only where the unit makes fractions, or perf's words for none. */
export function valueText({ count, heading }: Row): string {
  if (count.value === null) return count.status === 'not-supported' ? '<not supported>' : '<not counted>';
  return fixed(count.value, Number.isInteger(heading.tally.event.spec.scale) ? 0 : 2);
}

/** Like printf's %f, which toFixed departs from at 1e21. */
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

const DECIMALS = { plain: 3, rate: 3, ratio: 2, percent: 2, 'fine-percent': 3 } as const;
const RATE_PREFIXES = ['', 'K', 'M', 'G'];

/** A metric as perf shows it: rates shrink to K, M or G. */
export function shownMetric({ value, label, style }: Metric): { value: number; text: string; label: string } {
  let steps = 0;
  while (style === 'rate' && value > 1000 && steps < RATE_PREFIXES.length - 1) {
    value /= 1000;
    steps++;
  }
  return { value, text: fixed(value, DECIMALS[style]), label: `${RATE_PREFIXES[steps] ?? ''}${label}` };
}
