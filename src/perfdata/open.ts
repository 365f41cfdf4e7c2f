import { invalidArgument, type PerfError } from '../base/errors';
import { checkCall } from '../base/option-types';
import type { PerfDataEvent } from './event-table';
import type { Features } from './features/types';
import type { PerfDataHeader } from './file-header';
import type { PerfDataInput } from './input';
import { Recording } from './recording';
import type { PerfRecord } from './records/types';

export interface RecordsOptions {
  /** The order of the records. Default: 'time', if the recording has times for all of its records. */
  order?: 'time' | 'file';
  /** Makes reading reject with `ABORT_ERR`. */
  signal?: AbortSignal;
}

/** An open recording. Iterating over it is the same as over `records()`. */
export interface PerfData extends AsyncIterable<PerfRecord>, AsyncDisposable, Disposable {
  readonly header: PerfDataHeader;
  readonly events: readonly PerfDataEvent[];
  readonly features: Features;
  /** The faults that reading has got past so far. It grows as records are read, so look at it last. */
  readonly warnings: readonly PerfError[];
  /**
   * Yields the records, which hold addresses and not names. A file can be read any number of times, and a stream in
   * pipe mode once.
   *
   * @example
   * await using file = await openPerfData('perf.data');
   * for await (const { type } of file.records({ order: 'file' })) console.log(type);
   */
  records(options?: RecordsOptions): AsyncIterableIterator<PerfRecord>;
  /** Closes a file or destroys a stream. A descriptor that you gave stays open. */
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

/**
 * Opens a perf.data file, folder or stream, and reads its header. For samples with names, use `readSamples`.
 *
 * An aborted `signal` rejects with `ABORT_ERR`, also while a pipe is silent. If that pipe was given as a descriptor,
 * one read stays pending until it has data or ends.
 *
 * @example
 * const file = await openPerfData('perf.data');
 * for await (const record of file) if (record.type === 'SAMPLE') console.log(record.time, record.ip);
 * await file.close();
 */
export async function openPerfData(
  input: PerfDataInput,
  options: {
    /** Makes the call reject with `ABORT_ERR`. */
    signal?: AbortSignal;
  } = {},
): Promise<PerfData> {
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
