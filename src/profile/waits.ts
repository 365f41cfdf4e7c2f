import type { Warning } from '../base/warning';
import { RecordType } from '../perfdata/format';
import type { PerfRecord } from '../perfdata/records/types';
import type { ResolvedSample } from '../samples/sample';
import type { ProfileBuilder } from './builder';
import type { SampleRow } from './sample-table';

const { SWITCH, SWITCH_CPU_WIDE, FORK, EXIT, LOST } = RecordType;

/** What `Waits.record` must be given. */
export const WAIT_RECORDS: ReadonlySet<number> = new Set([SWITCH, SWITCH_CPU_WIDE, FORK, EXIT, LOST]);

/**
 * Turns the samples taken as threads leave a CPU into samples of how long they stayed away. Each has the detail
 * 'wait': 'preempted' if the thread could have run on, else 'blocked'.
 */
export class Waits {
  private readonly open = new Map<number, SampleRow>();
  /** A thread that has exited leaves its CPU one last time, which starts no wait. */
  private readonly exited = new Set<number>();
  private readonly blocked: number;
  private readonly preempted: number;
  private latest = 0;
  private recordingEnd = 0;
  private latestLoss = 0;
  private unmatched = 0;

  constructor(private readonly builder: ProfileBuilder) {
    this.blocked = builder.detail({ wait: 'blocked' });
    this.preempted = builder.detail({ wait: 'preempted' });
  }

  /** Takes every sample of the recording, as each shows that time has passed. */
  passTime({ time }: ResolvedSample): void {
    this.latest = Math.max(this.latest, time);
  }

  /** A program that hangs leaves no more records, so only the recorder knows how long it went on. */
  lastUntil(time: number): void {
    this.recordingEnd = Math.max(this.recordingEnd, time);
  }

  begin(sample: ResolvedSample): void {
    const { tid } = sample;
    // The idle task, whose number is 0, waits whenever its CPU works.
    if (tid <= 0 || this.exited.has(tid)) return;
    if (this.open.has(tid)) this.unmatched++;
    this.open.set(tid, { ...this.builder.rowOf(sample), detail: this.blocked });
  }

  record(record: PerfRecord): void {
    const { time: stamp = 0, tid = -1 } = ('sampleId' in record ? record.sampleId : undefined) ?? {};
    const time = Number(stamp);
    this.latest = Math.max(this.latest, time);
    if (record.type === 'LOST') this.latestLoss = this.latest;
    else if (record.type === 'FORK') this.exited.delete(record.tid);
    else if (record.type === 'EXIT') {
      this.exited.add(record.tid);
      if (this.open.delete(record.tid)) this.unmatched++;
    } else if (record.type === 'SWITCH' || record.type === 'SWITCH_CPU_WIDE') {
      const row = this.open.get(tid);
      if (row && record.out && record.preempted) row.detail = this.preempted;
      if (!row || record.out) return;
      this.open.delete(tid);
      this.end(row, time);
    }
  }

  /** Ends the waits that outlast the recording, and gives a warning if any had to be left out. */
  finish(): Warning[] {
    for (const row of this.open.values()) this.end(row, Math.max(this.latest, this.recordingEnd));
    this.open.clear();
    if (this.unmatched === 0) return [];
    return [
      { message: `${this.unmatched} waits are left out of the off-CPU time, as the recording may lack their ends` },
    ];
  }

  private end(row: SampleRow, time: number): void {
    // The thread may have run, unseen, during a loss.
    if (this.latestLoss > row.time) this.unmatched++;
    else if (time > row.time) {
      row.period = time - row.time;
      this.builder.add(row);
    }
  }
}
