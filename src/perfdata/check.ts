import type { PerfError } from '../base/errors';
import type { Cursor } from './cursor';
import { isDamage } from './faults';
import { RECORD_NAMES, RecordType } from './format';
import type { Recording } from './recording';

export interface CheckResult {
  /** In the order found. Empty for a sound file. */
  faults: PerfError[];
  /** These counts leave out damaged records. */
  records: number;
  samples: number;
  /** Records of types that this reader does not know. They are not faults. */
  unknownRecords: number;
}

export interface CheckOptions {
  signal?: AbortSignal;
  /** Is given each sound record, in file order. A promise that it returns is awaited. */
  onRecord?: (cursor: Cursor) => Promise<void> | undefined;
}

/** Reads every field of every record, going on past damage wherever it can. */
export async function checkRecording(recording: Recording, options: CheckOptions = {}): Promise<CheckResult> {
  const result: CheckResult = { faults: [], records: 0, samples: 0, unknownRecords: 0 };
  const fatal: PerfError[] = [];
  try {
    for await (const cursor of recording.scan({ order: 'file', salvage: true, signal: options.signal })) {
      while (cursor.next()) {
        const isSample = cursor.type === RecordType.SAMPLE;
        if (!(isSample ? cursor.sample() : cursor.decode())) continue;
        result.records++;
        if (isSample) result.samples++;
        else if (!RECORD_NAMES.has(cursor.type)) result.unknownRecords++;
        const pending = options.onRecord?.(cursor);
        if (pending) await pending;
      }
    }
  } catch (error) {
    if (!isDamage(error)) throw error;
    fatal.push(error);
  }
  return { ...result, faults: [...recording.warnings, ...fatal] };
}
