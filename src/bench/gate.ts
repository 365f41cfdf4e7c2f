import { invalidArgument } from '../base/errors';
import type { SavedMetric, SavedResult } from './baseline';
import { uncountedWork } from './coverage';
import type { BenchResult } from './result';
import { difference, type Estimate, percentChange } from './statistics';

export interface Change {
  name: string;
  metric: string;
  /** In the metric's unit; positive is more. */
  difference: Estimate;
  /** Never below -100. Null when the median before is 0. */
  percent: Estimate | null;
}

export interface Verdict {
  name: string;
  metric: string;
  limitPercent: number;
  /** 'regressed' and 'unmeasured' fail. 'noisy' passes, but a rise past the limit is not ruled out. */
  outcome: 'passed' | 'noisy' | 'regressed' | 'unmeasured';
  message: string;
}

export type Limit = Pick<Verdict, 'metric' | 'limitPercent'>;
type Metrics = Record<string, SavedMetric>;

const SUSPICIOUS_FALL_PERCENT = 10;

export function parseLimits(lists: string | readonly string[]): Limit[] {
  // Split only at a comma after a percent sign, because event text can contain commas.
  return [lists]
    .flat()
    .flatMap((list: unknown) => String(list).split(/(?<=%),/))
    .map((text) => {
      const [, metric, percent] = /^(.+)=(\d+(?:\.\d+)?|\.\d+)%$/.exec(text.trim()) ?? [];
      if (metric === undefined) throw invalidArgument(`'${text}' is not a limit`, 'Write it as in instructions=2%.');
      return { metric, limitPercent: Number(percent) };
    });
}

/** The change from one metric to the other, or the reason why they cannot be compared. */
export function changeOf(
  { name, metrics }: BenchResult,
  metric: string,
  earlier: Metrics | undefined,
): Change | string {
  const now = Object.hasOwn(metrics, metric) ? metrics[metric] : undefined;
  if (!now) return `it is not among what was measured (${Object.keys(metrics).join(', ')})`;
  if (!now.median) return `it could not be counted: ${now.reason ?? 'no reason is known'}`;
  if (!earlier) return 'the baseline has no result of this name';
  const before = Object.hasOwn(earlier, metric) ? earlier[metric] : undefined;
  if (!before?.samples.length) return 'the baseline has no value for it';
  if (before.unit !== now.unit) return `the baseline has it in another unit, '${before.unit}'`;
  if (before.userOnly !== now.userOnly) return 'only one of this run and the baseline includes kernel time';
  const samples = [before.samples, now.samples] as const;
  return { name, metric, difference: difference(...samples), percent: percentChange(...samples) };
}

export function changeText({ percent, difference: shift }: Change): string {
  if (!percent) return shift.value === 0 ? 'still 0' : 'up from 0';
  const signed = (value: number): string => `${value < 0 ? '' : '+'}${value.toFixed(2)}%`;
  return `${signed(percent.value)} (${signed(percent.low)} to ${signed(percent.high)})`;
}

/** Lets `instructions` match `instructions:u`, if that is the only variant that was measured. */
function keyFor(metric: string, keys: readonly string[]): string {
  const [only, another] = keys.filter(
    (key) => key.startsWith(metric) && /^:[ukhpPGHIDS]+$/.test(key.slice(metric.length)),
  );
  return keys.includes(metric) || another !== undefined ? metric : (only ?? metric);
}

/** Reports work that the metric does not count and that the baseline did not have. */
function movedWork(
  { coverage, metrics }: BenchResult,
  change: Change,
  earlier: SavedResult | undefined,
  limitPercent: number,
) {
  const metric = metrics[change.metric];
  // Wall time includes all work. CPU-time clocks ('msec') include the kernel even when they are user-only.
  if (!coverage || !metric || change.metric === 'wall-time') return undefined;
  const found = uncountedWork(coverage, earlier?.coverage, metric.userOnly && metric.unit !== 'msec');
  const pastLimit = found.filter(({ share }) => 100 * share > limitPercent);
  const clear = pastLimit.find(({ isBeyondNoise }) => isBeyondNoise);
  if (earlier?.coverage) return pastLimit[0] && { fails: clear !== undefined, text: (clear ?? pastLimit[0]).text };
  // This baseline has no coverage, so it may have had as much uncounted work. Fail only if the counts fell sharply.
  const fails = (change.percent?.high ?? 0) < -SUSPICIOUS_FALL_PERCENT;
  return clear && { fails, text: `${clear.text}, or save a new baseline: this one does not say where its work was` };
}

/** A rise fails if its estimate is above the limit and its whole confidence interval is above zero. */
export function judge(result: BenchResult, limit: Limit, earlier: SavedResult | undefined): Verdict {
  const { limitPercent } = limit;
  const metric = keyFor(limit.metric, Object.keys(result.metrics));
  const verdict = (outcome: Verdict['outcome'], text: string): Verdict => {
    return { name: result.name, metric, limitPercent, outcome, message: `${metric} of '${result.name}': ${text}` };
  };
  const change = changeOf(result, metric, earlier?.metrics);
  if (typeof change === 'string') return verdict('unmeasured', change);
  // Any rise from 0 is past every percentage.
  const [{ value, low, high }, allowed] = change.percent ? [change.percent, limitPercent] : [change.difference, 0];
  const text = changeText(change);
  if (value > allowed && low > 0) return verdict('regressed', `${text} is above the limit of ${limitPercent}%`);
  const moved = movedWork(result, change, earlier, limitPercent);
  if (moved) return verdict(moved.fails ? 'unmeasured' : 'noisy', `${text}, but ${moved.text}`);
  if (high > allowed)
    return verdict('noisy', `${text} is too noisy to rule out a rise of ${limitPercent}%; take more samples`);
  return verdict('passed', `${text} is within the limit of ${limitPercent}%`);
}
