import { invalidArgument } from '../../base/errors';
import { isThenable } from '../../base/thenable';
import { type CountersOptions, OwnCounters, type Reading } from './counters';

export interface Measurement<Result> extends Reading {
  result: Result;
}

/**
 * Counts events while `work` runs. If it returns a promise, so does this, and the counts then include whatever else ran
 * in the scope until the promise settled.
 *
 * @example
 * const { result, counts } = measure(() => JSON.stringify(process.versions), { events: ['instructions'] });
 * console.log(result.length, counts.instructions.value ?? counts.instructions.reason);
 */
export function measure<Result>(
  work: () => PromiseLike<Result>,
  options?: CountersOptions,
): Promise<Measurement<Result>>;
export function measure<Result>(work: () => Result, options?: CountersOptions): Measurement<Result>;
export function measure(work: () => unknown, options: CountersOptions = {}): unknown {
  if (typeof work !== 'function') throw invalidArgument('measure takes a function, as in measure(() => work())');
  const counters = new OwnCounters(options, 'measure');
  let pending: Promise<Measurement<unknown>> | undefined;
  try {
    // Enabling the counters thread by thread takes time, which must not count as part of the work.
    counters.reset();
    const result = work();
    if (!isThenable(result)) return withResult(counters.read(), result);
    pending = Promise.resolve(result).then((value) => withResult(counters.read(), value));
    return pending.finally(() => counters.closeAsync());
  } finally {
    if (!pending) counters.close();
  }
}

function withResult(reading: Reading, result: unknown): Measurement<unknown> {
  return { result, ...reading };
}
