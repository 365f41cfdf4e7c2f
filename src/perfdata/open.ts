import { invalidArgument, type PerfError } from '../base/errors';
import { checkCall } from '../base/option-types';
import type { PerfDataEvent } from './event-table';
import type { Features } from './features/types';
import type { PerfDataHeader } from './file-header';
import type { PerfDataInput } from './input';
import { Recording } from './recording';
import type { PerfRecord } from './records/types';

export interface RecordsOptions {
  /** The default is 'time', where the recording has times for all of its records. */
  order?: 'time' | 'file';
  signal?: AbortSignal;
}

/** An open recording. Iterating over it is the same as over `records()`. */
export interface PerfData extends AsyncIterable<PerfRecord>, AsyncDisposable, Disposable {
  readonly header: PerfDataHeader;
  readonly events: readonly PerfDataEvent[];
  readonly features: Features;
  /** The faults that reading has got past so far. */
  readonly warnings: readonly PerfError[];
  /** A file can be read any number of times, a stream in pipe mode once. */
  records(options?: RecordsOptions): AsyncIterableIterator<PerfRecord>;
  close(): Promise<void>;
}

async function* recordsOf(recording: Recording, options: RecordsOptions): AsyncGenerator<PerfRecord, void> {
  for await (const cursor of recording.scan(options)) {
    while (cursor.next()) {
      const record = cursor.decode();
      if (record) yield record;
      // The scan says why it cannot go on.
      if (options.signal?.aborted) break;
    }
  }
}

/** Opens a perf.data file, folder or stream, and reads its header. */
export async function openPerfData(input: PerfDataInput, options: { signal?: AbortSignal } = {}): Promise<PerfData> {
  checkCall('openPerfData', options);
  const recording = await Recording.open(input, { signal: options.signal });
  const records = (own: RecordsOptions = {}): AsyncGenerator<PerfRecord, void> => {
    const { order, signal = options.signal } = checkCall('PerfData.records', own);
    if (![undefined, 'time', 'file'].includes(order)) {
      throw invalidArgument(`order must be 'time' or 'file', not '${String(order)}'`);
    }
    return recordsOf(recording, { order, signal });
  };
  const close = (): Promise<void> => recording.close();
  const { header, events, features, warnings } = recording;
  return {
    header,
    features,
    warnings,
    events,
    records,
    close,
    [Symbol.asyncIterator]: () => records(),
    [Symbol.asyncDispose]: close,
    [Symbol.dispose]: () => void close().catch(() => undefined),
  };
}
