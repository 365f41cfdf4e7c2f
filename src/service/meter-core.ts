import { PerfError } from '../base/errors';
import type { Counts } from '../count/counters/count';
import { OwnCounters } from '../count/counters/counters';
import { Attribution } from './attribution';
import { type Events, type Refusal, refusal } from './events';
import type { ServiceStatus } from './status';
import { type Gains, ThreadLedger } from './thread-ledger';

/** Where the time since a meter was made has gone. */
export interface MeterTotals {
  /** In all runs, ended or not. Nested runs count once. */
  attributed: Counts;
  /** On the meter's thread, outside any run. */
  unattributed: Counts;
  /** The CPU time of every other thread: the libuv pool, V8's collector and compiler, workers. */
  otherThreadsMs: number | null;
}

/** A meter's resources. The hook refers to them and not to the meter, which can thus be collected. */
export class MeterCore {
  status: ServiceStatus = { state: 'running' };
  /** Undefined once closed, and where nothing could be opened. */
  attribution: Attribution | undefined;
  private ledger: ThreadLedger | undefined;
  private refused: Refusal | undefined;
  private ownTime: OwnCounters | undefined;
  private readonly processTimeAtStart = process.cpuUsage();
  private final: MeterTotals | undefined;

  constructor(private readonly events: Events) {
    try {
      this.ownTime = new OwnCounters({ events: ['user_time', 'system_time'], scope: 'thread' });
      this.ledger = new ThreadLedger(events);
    } catch (error) {
      this.refused = refusal(events, error);
      this.status = this.refused.status;
      return;
    }
    this.attribution = new Attribution(this.ledger);
    if (this.ledger.isCounting) return;
    const reason = Object.entries(this.counts([])).map(([key, count]) => `${key}: ${String(count.reason)}`);
    this.status = { state: 'unavailable', code: 'ERR_NOT_SUPPORTED', reason: reason.join(' ') };
  }

  /** `gains` is undefined for a run that was not measured to its end. Its counts then have no values. */
  counts(gains: Gains | undefined): Counts {
    if (gains && this.ledger) return this.ledger.counts(gains);
    this.refused ??= refusal(this.events, new PerfError('ERR_CLOSED', 'the meter was closed before the run ended'));
    return this.refused.counts();
  }

  totals(): MeterTotals {
    if (this.final) return structuredClone(this.final);
    this.attribution?.settle();
    return {
      attributed: this.counts(this.attribution?.attributed),
      unattributed: this.counts(this.attribution?.unattributed),
      otherThreadsMs: this.otherThreadsMs(),
    };
  }

  close(): void {
    if (this.final) return;
    this.attribution?.stop();
    this.final = this.totals();
    this.attribution = undefined;
    this.status = { state: 'closed' };
    this.ledger?.close();
    this.ownTime?.close();
  }

  private otherThreadsMs(): number | null {
    if (!this.ownTime) return null;
    const ownNs = Object.values(this.ownTime.read().counts).reduce((sum, { value }) => sum + (value ?? 0), 0);
    const { user, system } = process.cpuUsage(this.processTimeAtStart);
    return Math.max(0, (user + system) / 1e3 - ownNs / 1e6);
  }
}
