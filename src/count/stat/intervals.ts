import { invalidArgument } from '../../base/errors';
import { optionWarnings } from '../../base/option-types';
import { type Figures, figuresFor, libraryLayouts } from './figures';
import { RowBuilder } from './row-builder';
import type { StatOptions } from './options';
import { planStat } from './plan';
import { runOnce } from './run';
import { warningsOf, watchCpus } from './session';

export interface IntervalOptions extends Omit<StatOptions, 'repeat' | 'beforeRun' | 'afterRun'> {
  /** The length of an interval. */
  intervalMs: number;
}

/** The counts of one interval alone. */
export interface Interval extends Figures {
  /** When it ended, from the start of the measurement. */
  timeNs: number;
  /** How long it really was. */
  elapsedNs: number;
  /** The warnings of the measurement so far. There are usually none. */
  warnings: string[];
}

/** While this many intervals wait for a slow consumer, the current interval is extended. No count is lost. */
const MAX_WAITING = 1000;

/**
 * Counts as `stat` does, and yields the counts of each interval. Leaving the loop stops the measurement and ends the
 * command.
 *
 * @example
 * for await (const { timeNs, counts } of statIntervals({ pid: process.pid, intervalMs: 100 })) {
 *   console.log(timeNs, counts['task-clock'].value);
 *   if (timeNs > 3e8) break;
 * }
 */
export async function* statIntervals(options: IntervalOptions): AsyncGenerator<Interval, void> {
  const warnings = optionWarnings('statIntervals', options);
  const plan = planStat({ ...options, repeat: undefined });
  if (plan.intervalMs === undefined) throw invalidArgument('statIntervals needs intervalMs');
  const stopper = new AbortController();
  const stop = (): void => {
    stopper.abort();
  };
  plan.signal?.addEventListener('abort', stop);

  const rowBuilders = libraryLayouts(plan).map((layout) => new RowBuilder(layout));
  const waiting: Interval[] = [];
  const missedCpus = watchCpus(plan);
  let wake = (): void => undefined;
  const run = runOnce(
    { ...plan, signal: stopper.signal },
    {
      isBehind: () => waiting.length >= MAX_WAITING,
      onOpen(warning) {
        warnings.push(...warningsOf(plan));
        if (warning !== undefined) warnings.push(warning);
      },
      onInterval(span, timeNs) {
        const figures = figuresFor(rowBuilders.map((rowBuilder) => rowBuilder.rows(span)));
        waiting.push({ ...figures, timeNs, elapsedNs: span.elapsedNs, warnings: [...warnings, ...missedCpus()] });
        wake();
      },
    },
  );
  const state = { hasEnded: false };
  const onEnd = (): void => {
    state.hasEnded = true;
    wake();
  };
  run.then(onEnd, onEnd);
  try {
    while (waiting.length > 0 || !state.hasEnded) {
      const next = waiting.shift();
      if (next) yield next;
      else await new Promise<void>((resolve) => (wake = resolve));
    }
  } finally {
    plan.signal?.removeEventListener('abort', stop);
    stop();
    await run;
  }
}
