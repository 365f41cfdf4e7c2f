import { performance, type PerformanceEntry, PerformanceObserver } from 'node:perf_hooks';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { checkWhole } from '../base/checks';
import { invalidArgument, throwIfAborted } from '../base/errors';
import { optionWarnings } from '../base/option-types';
import { type Counters, type CountersOptions, openCounters } from '../count/counters/counters';
import { checkAwaited, type Loop, loopFor, type Operation, sink } from './batch';
import { coverageWarnings, CoverageWatch } from './coverage';
import { type BenchResult, indexesWhere, isMultiplexed, metricsOf, type Sample, wallTime } from './result';
import { MAX_SAMPLES, median, MIN_SAMPLES } from './statistics';

export interface BenchOptions {
  /**
   * The events to count, in perf's syntax. Warm-up watches the first one that works here. Default: `instructions:u` and
   * `task-clock`.
   */
  events?: CountersOptions['events'];
  /** The threads to count. 'process' adds the thread pool and V8's background threads. Default: 'thread'. */
  scope?: CountersOptions['scope'];
  /** How many batches to measure, from 6 to 1000. Default: 30. */
  samples?: number;
  /** The longest that warm-up may take. A warning says if it was reached. Default: 1000. */
  warmupMs?: number;
  /** Makes the call reject with `ABORT_ERR` after the current batch. */
  signal?: AbortSignal;
}

const INSTRUCTIONS = 'instructions:u';
const BATCH_MS = 2;
const MAX_GROWTH = 10;
/** Counts have settled when the medians of two windows in a row are this close. */
const SETTLED_SHARE = 0.02;
const WINDOW = 8;

const state = { isRunning: false };

interface Round {
  /** The cost of one operation, minus the harness's own. */
  sample: Sample;
  isScaled: boolean;
  /** The time of one call of an empty function. */
  emptyMs: number;
  /** When the real batch started. The empty batch follows it, and ends at `endMs`. */
  startMs: number;
  batchMs: number;
  endMs: number;
}

class Sampler {
  batchSize = 1;

  constructor(
    private readonly counters: Counters,
    private readonly loop: Loop,
    private readonly operation: Operation,
    private readonly signal?: AbortSignal,
  ) {}

  /** Grows the batch as the code gets faster. False if time ran out before the counts settled. */
  async warmUp(limitMs: number): Promise<boolean> {
    const deadline = performance.now() + limitMs;
    let history: number[] = [];
    for (;;) {
      const { sample, batchMs, endMs } = await this.round();
      if (batchMs < BATCH_MS / 2) {
        this.batchSize = Math.ceil(this.batchSize * Math.min(MAX_GROWTH, BATCH_MS / batchMs));
        history = [];
        continue;
      }
      history.push(Object.values(sample).find(({ value }) => value !== null)?.value ?? 0);
      if (history.length >= 2 * WINDOW) {
        const earlier = median(history.slice(-2 * WINDOW, -WINDOW)).value;
        if (Math.abs(median(history.slice(-WINDOW)).value - earlier) <= SETTLED_SHARE * earlier) return true;
      }
      if (endMs >= deadline) return false;
    }
  }

  async round(): Promise<Round> {
    await nextTurn();
    throwIfAborted(this.signal, 'the benchmark');
    // A throwaway reading warms the caches, so that neither measured batch pays for that.
    await this.batch(this.loop.empty, 1);
    const real = await this.batch(this.operation, this.batchSize);
    const empty = await this.batch(this.loop.empty, this.batchSize);
    const entries = Object.entries(real.sample).map(([key, observation]) => {
      const own = empty.sample[key];
      if (observation.value === null) return [key, observation] as const;
      // `own` may have no value, if the empty batch was too short for a multiplexed event to be scheduled.
      const value = Math.max(0, observation.value - (own?.value ?? 0)) / this.batchSize;
      return [key, { ...observation, value }] as const;
    });
    return {
      ...real,
      sample: Object.fromEntries(entries),
      isScaled: real.isScaled || empty.isScaled,
      emptyMs: empty.batchMs / this.batchSize,
      endMs: empty.endMs,
    };
  }

  private async batch(operation: Operation, times: number): Promise<Omit<Round, 'emptyMs'>> {
    this.counters.reset();
    const startMs = performance.now();
    const pending = this.loop.run(operation, times);
    if (pending) await pending;
    const endMs = performance.now();
    const { counts } = this.counters.read();
    checkAwaited();
    const batchMs = endMs - startMs;
    return { sample: { ...counts, ...wallTime(batchMs) }, isScaled: isMultiplexed(counts), startMs, batchMs, endMs };
  }
}

const OPTIMISED_AWAY =
  'it costs about as much as an empty function, so V8 may have optimised its work away; return a result that depends on a variable';

async function takeSamples(sampler: Sampler, count: number, watch: CoverageWatch): Promise<Omit<BenchResult, 'name'>> {
  const rounds: Round[] = [];
  const collections: PerformanceEntry[] = [];
  const observer = new PerformanceObserver((list) => collections.push(...list.getEntries()));
  observer.observe({ entryTypes: ['gc'] });
  try {
    while (rounds.length < count) {
      rounds.push(await sampler.round());
      watch.endRound();
    }
    // Node queues a GC entry in the next turn of the event loop, and calls observers in the turn after.
    await nextTurn();
    await nextTurn();
  } finally {
    observer.disconnect();
  }
  const hasGc = ({ startMs, endMs }: Round): boolean =>
    collections.some(({ startTime, duration }) => startTime < endMs && startTime + duration > startMs);
  const metrics = metricsOf(rounds.map(({ sample }) => sample));
  const isEmpty = (metrics['wall-time']?.median?.value ?? 0) < median(rounds.map(({ emptyMs }) => emptyMs)).value;
  while (watch.isInDoubt) {
    await sampler.round();
    watch.endRound();
  }
  const coverage = watch.result(sampler.batchSize);
  return {
    metrics,
    disturbed: { gc: indexesWhere(rounds, hasGc), multiplexing: indexesWhere(rounds, ({ isScaled }) => isScaled) },
    coverage,
    warnings: [...coverageWarnings(coverage), ...(isEmpty ? [OPTIMISED_AWAY] : [])],
  };
}

/**
 * Measures what one call of `operation` costs. Return what you compute, or V8 may optimise the work away.
 *
 * `operation` is awaited if its first call returns a promise. A function that returns one only later is refused, and so
 * is a generator function. Await each benchmark before starting the next.
 *
 * @example
 * const { metrics } = await bench('parse', () => JSON.parse('[1, 2, 3]'));
 * console.log(metrics['task-clock'].median);
 */
export async function bench(name: string, operation: () => unknown, options: BenchOptions = {}): Promise<BenchResult> {
  const misnamed = optionWarnings('bench', options);
  const { events = [INSTRUCTIONS, 'task-clock'], scope = 'thread', samples = 30, warmupMs = 1000, signal } = options;
  if (typeof name !== 'string' || typeof operation !== 'function')
    throw invalidArgument('bench takes a name and a function');
  checkWhole('samples', samples, MIN_SAMPLES, MAX_SAMPLES);
  checkWhole('warmupMs', warmupMs, 0, 2 ** 31 - 1);
  if (state.isRunning)
    throw invalidArgument(`'${name}' would count the work of another benchmark`, 'Await each bench() before the next.');
  const counters = openCounters({ events, scope });
  let watch: CoverageWatch | undefined;
  state.isRunning = true;
  try {
    const sampler = new Sampler(counters, await loopFor(operation), operation, signal);
    const hasSettled = await sampler.warmUp(warmupMs);
    watch = new CoverageWatch(scope === 'process', samples);
    const measured = await takeSamples(sampler, samples, watch);
    const { warnings } = counters.read();
    if (!hasSettled) warnings.push(`the counts had not settled after ${warmupMs} ms of warm-up`);
    if (!options.events && !measured.metrics[INSTRUCTIONS]?.median && measured.metrics['task-clock']?.median) {
      warnings.push('instructions cannot be counted here, so this uses task-clock, which is noisier');
    }
    return { name, ...measured, warnings: [...misnamed, ...warnings, ...measured.warnings] };
  } finally {
    state.isRunning = false;
    sink.result = undefined;
    watch?.close();
    counters.close();
  }
}
