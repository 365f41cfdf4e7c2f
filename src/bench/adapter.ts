import { checkCall } from '../base/option-types';
import { bench, type BenchOptions } from './bench';
import type { BenchResult } from './result';

/**
 * tinybench accepts `afterAll` as a task's hook. vitest 3 and 4 pass the same object as options for a whole bench,
 * where tinybench 2 awaits `setup` but not `teardown`, so `setup` is used there.
 */
export interface TinybenchHooks {
  afterAll(mode?: string): Promise<void>;
  setup(task: unknown, mode?: string): Promise<void>;
}

export interface Adapter {
  /** Filled as the other harness runs. A benchmark that runs again replaces its result. */
  readonly results: BenchResult[];
  /**
   * The arguments for tinybench's `add` or vitest's `bench`. vitest 5 takes the last two in the other order.
   *
   * @example
   * const [name, operation, hooks] = createAdapter().tinybench('parse', () => JSON.parse('[1]'));
   */
  tinybench<Operation extends () => unknown>(name: string, operation: Operation): [string, Operation, TinybenchHooks];
  /**
   * The arguments for mitata's `bench`.
   *
   * @example
   * const [name, generator] = createAdapter().mitata('parse', () => JSON.parse('[1]'));
   */
  mitata(name: string, operation: () => unknown): [string, () => AsyncGenerator<() => unknown, void>];
}

/**
 * Adds counts to benchmarks that tinybench, vitest or mitata runs. Each function is counted right after the harness has
 * timed it (under vitest 3 and 4, right before), so neither measures the other.
 *
 * The harness's `beforeEach` hooks and parameters do not apply to the counted calls, and tinybench's `runSync` cannot
 * wait for them.
 *
 * @example
 * const counted = createAdapter();
 * const task = counted.tinybench('parse', () => JSON.parse('[1]')); // give it to suite.add(...task)
 * console.log(formatReview(review(counted.results))); // once the suite has run
 */
export function createAdapter(options: BenchOptions = {}): Adapter {
  checkCall('createAdapter', options);
  const results: BenchResult[] = [];
  const count = async (name: string, operation: () => unknown): Promise<void> => {
    const result = await bench(name, operation, options);
    const earlier = results.findIndex((other) => other.name === name);
    results[earlier < 0 ? results.length : earlier] = result;
  };
  return {
    results,
    tinybench(name, operation) {
      const afterAll = async (mode?: string): Promise<void> => {
        if (mode !== 'warmup') await count(name, operation);
      };
      return [name, operation, { afterAll, setup: (_task, mode) => afterAll(mode) }];
    },
    mitata: (name, operation) => [
      name,
      async function* () {
        yield operation;
        await count(name, operation);
      },
    ],
  };
}
