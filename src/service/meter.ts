import { invalidArgument } from '../base/errors';
import { checkCall } from '../base/option-types';
import type { Counts } from '../count/counters/count';
import { runIn } from './callback-hook';
import type { Events } from './events';
import { MeterCore, type MeterTotals } from './meter-core';
import { createMiddleware, type Middleware, type MiddlewareOptions } from './middleware';
import type { ServiceStatus } from './status';

export interface MeterOptions {
  /** The events to count, in perf's syntax. Default: task-clock, instructions and cycles. */
  events?: Events;
}

export interface MeterResult<Result> {
  result: Result;
  counts: Counts;
}

export interface Meter extends Disposable {
  readonly status: ServiceStatus;
  /**
   * Counts what `work` and its callbacks do on this thread until its promise settles, and nothing else. A run includes
   * the runs inside it. A failure passes through, and is still counted in the totals.
   *
   * @example
   * using meter = createMeter();
   * const { result, counts } = await meter.run(async () => JSON.stringify(process.versions));
   */
  run<Result>(work: () => Result): Promise<MeterResult<Awaited<Result>>>;
  /**
   * Makes each HTTP request a run, and keeps totals by route. It works with node:http, Express and Fastify.
   *
   * A request runs until its response closes or its client leaves. It counts once, however often it meets the same
   * middleware. Routes are cut at 200 characters.
   *
   * @example
   * const { createServer } = await import('node:http');
   * const requests = createMeter().middleware();
   * createServer((request, response) => requests(request, response, () => response.end('ok')));
   * console.log(requests.routes());
   */
  middleware(options?: MiddlewareOptions): Middleware;
  /** Says where the time has gone since the meter was made. */
  totals(): MeterTotals;
  /** Removes the hook and frees the counters. Later runs still run, and have no values. */
  close(): void;
}

const DEFAULT_EVENTS = ['task-clock', 'instructions', 'cycles'];

/** The hook of a meter that was never closed would slow every promise for good. */
const forgotten = new FinalizationRegistry<MeterCore>((core) => {
  core.close();
});

class Handle implements Meter {
  readonly #core: MeterCore;

  constructor(core: MeterCore) {
    this.#core = core;
    forgotten.register(this, core, this);
  }

  get status(): ServiceStatus {
    return { ...this.#core.status };
  }

  async run<Result>(work: () => Result): Promise<MeterResult<Awaited<Result>>> {
    if (typeof work !== 'function') throw invalidArgument('run takes a function');
    const { attribution } = this.#core;
    if (!attribution) return { result: await work(), counts: this.#core.counts(undefined) };
    const account = attribution.open();
    let result: Awaited<Result>;
    try {
      // A lazy thenable, such as a query builder, does its work in `then`, which runs in its promise's context.
      result = await runIn(attribution, account, () => Promise.resolve(work()));
    } finally {
      attribution.close(account);
    }
    return { result, counts: this.#core.counts(this.#core.attribution && account.gains) };
  }

  middleware(options: MiddlewareOptions = {}): Middleware {
    // Through `this`, so that the meter lives as long as its middleware.
    return createMiddleware(() => this.#core, options);
  }

  totals(): MeterTotals {
    return this.#core.totals();
  }

  close(): void {
    forgotten.unregister(this);
    this.#core.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }
}

/**
 * Counts events for each async context of this thread, such as a request. Make one for each thread, and keep it. Where
 * perf events are forbidden it does not throw, and `status` says why.
 *
 * @example
 * const meter = createMeter({ events: ['task-clock', 'instructions'] });
 * console.log(meter.status, meter.totals().unattributed);
 * meter.close();
 */
export function createMeter(options: MeterOptions = {}): Meter {
  const { events = DEFAULT_EVENTS } = checkCall('createMeter', options);
  return new Handle(new MeterCore(events));
}
