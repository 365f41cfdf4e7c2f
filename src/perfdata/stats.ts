import { CounterDeltas } from './counter-deltas';
import type { RecordedEvent } from './event-table';
import { RecordType } from './format';
import type { Recording, ScanOptions } from './recording';

export interface RecordCounts {
  total: number;
  /** By record type, in ascending order. Compressed records count, and so do those inside them. */
  byType: Map<number, number>;
  /** By event index. */
  samples: number[];
  lostSamples: bigint[];
}

/** Counts a recording's records, checking each sample on the way. */
export async function countRecords(recording: Recording, options: ScanOptions = {}): Promise<RecordCounts> {
  const byType = new Float64Array(0x10000);
  const samples = recording.events.map(() => 0);
  const lostSamples = recording.events.map(() => 0n);
  const deltas = new CounterDeltas(recording.eventTable);
  const countSample = ({ index }: RecordedEvent): void => {
    samples[index] = (samples[index] ?? 0) + 1;
  };
  // Order matters only to the differences between counter values, and each counter's are in order already.
  for await (const cursor of recording.scan({ ...options, order: 'file' })) {
    while (cursor.next()) {
      const { type } = cursor;
      byType[type] = (byType[type] ?? 0) + 1;
      if (type === RecordType.SAMPLE) {
        const sample = cursor.sample();
        if (!sample) continue;
        if (sample.readAt < 0) countSample(sample.event);
        else deltas.forEach(sample, countSample);
      } else if (type === RecordType.LOST_SAMPLES) {
        const record = cursor.decode();
        if (record?.type !== 'LOST_SAMPLES') continue;
        const index = record.sampleId?.event ?? 0;
        lostSamples[index] = (lostSamples[index] ?? 0n) + record.lost;
      }
    }
  }
  const counts: RecordCounts = { total: 0, byType: new Map(), samples, lostSamples };
  byType.forEach((count, type) => {
    if (count > 0) counts.byType.set(type, count);
    counts.total += count;
  });
  return counts;
}
