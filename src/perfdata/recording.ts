import { dirname } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { invalidArgument, PerfError, throwIfAborted } from '../base/errors';
import { Cursor, type CursorOptions } from './cursor';
import type { EventTable, RecordedEvent } from './event-table';
import { damaged, isDamage } from './faults';
import type { Features } from './features/types';
import { locateData, type PerfDataHeader, readFileHeader, readMagic } from './file-header';
import { mainFileOf, openRecordFiles } from './folder';
import { FeatureId, PIPE_HEADER_SIZE, RecordType } from './format';
import { payloadSize, type Segment } from './framer';
import { openPath, openSource, type PerfDataInput } from './input';
import { Metadata } from './metadata';
import type { SampleQueue } from './sample-queue';
import { closedError, readSection, type Section, type Source } from './source';
import { StreamSource } from './stream-source';

export interface OpenOptions {
  signal?: AbortSignal;
  /** Copies a stream to a temporary file first, so that it can be scanned more than once. */
  rescannable?: boolean;
}

export interface ScanOptions extends CursorOptions {
  signal?: AbortSignal;
  /** Called before each batch. The total of a stream is unknown. */
  onProgress?: (bytesRead: number, totalBytes: number | undefined) => void;
}

/** The records that describe a recording come before the first of these. */
const END_OF_PRELUDE = new Set<number>(
  (['SAMPLE', 'STAT', 'COMPRESSED', 'COMPRESSED2', 'FINISHED_ROUND', 'FINISHED_INIT', 'AUXTRACE'] as const).map(
    (name) => RecordType[name],
  ),
);
/** The search for them ends here in any case, since a stream has to be kept in memory until then. */
const MAX_PRELUDE_BYTES = 64 << 20;

/** Settles as `work` does, or rejects as soon as `signal` aborts: a pipe may stay silent for ever. */
async function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work;
  let abort = (): void => undefined;
  const aborted = new Promise<never>((_, reject) => {
    abort = () => {
      reject(new PerfError('ABORT_ERR', 'reading the recording was aborted', { cause: signal.reason }));
    };
  });
  if (signal.aborted) abort();
  signal.addEventListener('abort', abort);
  try {
    return await Promise.race([aborted, work]);
  } finally {
    signal.removeEventListener('abort', abort);
  }
}

/** An open perf.data file, for the package's own use. `openPerfData` is its public face. */
export class Recording {
  private readonly segments: Segment[] = [];
  private spent = false;
  private closed = false;

  private constructor(
    readonly source: Source,
    private readonly metadata: Metadata,
  ) {}

  static async open(input: PerfDataInput, { signal, rescannable }: OpenOptions = {}): Promise<Recording> {
    const main = typeof input === 'string' ? mainFileOf(input) : undefined;
    let source = await (main === undefined ? openSource(input) : openPath(main, false));
    let recording: Recording | undefined;
    try {
      throwIfAborted(signal, 'reading the recording');
      const header = await unlessAborted(readMagic(source), signal);
      // A file's features come last, so it cannot be read as it arrives.
      if (source instanceof StreamSource && (header.mode === 'file' || rescannable)) {
        const stream = source;
        source = await unlessAborted(stream.spool(), signal);
        await stream.close();
      }
      recording = new Recording(source, new Metadata(header));
      await unlessAborted(recording.readDescription(main ?? input), signal);
      return recording;
    } catch (error) {
      await (recording ?? source).close();
      throw error;
    }
  }

  get header(): PerfDataHeader {
    return this.metadata.header;
  }

  get events(): readonly RecordedEvent[] {
    return this.metadata.events.list;
  }

  get eventTable(): EventTable {
    return this.metadata.events;
  }

  get features(): Features {
    return this.metadata.features;
  }

  /** False for a stream, which can be scanned only once. */
  get seekable(): boolean {
    return this.source.size !== undefined;
  }

  /** Grows as records are read. */
  get warnings(): readonly PerfError[] {
    return this.metadata.warnings.list;
  }

  /** Whether a feature is there and sound. */
  hasFeature(id: number): boolean {
    return this.metadata.stored.has(id);
  }

  /** The bytes of a feature, known to this reader or not. Undefined if it is absent or damaged. */
  async featureBytes(id: number): Promise<Buffer | undefined> {
    const stored = this.metadata.stored.get(id);
    return stored === undefined || Buffer.isBuffer(stored) ? stored : this.bytesAt(stored);
  }

  /** Any part of a file, such as the payload that follows an AUXTRACE record. */
  async bytesAt(section: Section, source = this.source): Promise<Buffer> {
    const declared = { section: 'file', field: 'part', offset: section.offset };
    return (await readSection(source, section, declared, this.header.littleEndian)).bytes;
  }

  /**
   * The records, in batches between which the event loop runs:
   * `for await (const cursor of recording.scan()) while (cursor.next()) ...`
   */
  scan(options: ScanOptions = {}, sampleQueue?: SampleQueue): AsyncGenerator<Cursor, void> {
    if (this.spent) throw invalidArgument(`${this.source.name} is a stream, and can be read only once`);
    this.spent = !this.seekable;
    this.source.stopRetaining?.();
    return this.batches(options, sampleQueue);
  }

  async close(): Promise<void> {
    this.closed = true;
    await Promise.all([this.source, ...this.segments.map(({ source }) => source)].map((source) => source.close()));
  }

  private async *batches(options: ScanOptions, sampleQueue?: SampleQueue): AsyncGenerator<Cursor, void> {
    const total = this.segments.reduce((sum, { size }) => sum + size, 0);
    const cursor = new Cursor(this.metadata, this.segments, options, sampleQueue);
    try {
      while (await unlessAborted(cursor.advance(), options.signal)) {
        if (this.closed) throw closedError(this.source.name);
        options.onProgress?.(cursor.bytesRead, total === Infinity ? undefined : total);
        yield cursor;
        await setImmediate();
      }
    } finally {
      cursor.close();
    }
  }

  private async readDescription(input: PerfDataInput): Promise<void> {
    const { source, header, metadata, segments } = this;
    if (header.mode === 'pipe') {
      segments.push({
        source,
        offset: PIPE_HEADER_SIZE,
        size: (source.size ?? Infinity) - PIPE_HEADER_SIZE,
        origin: '',
      });
    } else {
      await readFileHeader(source, header, metadata.events, metadata.warnings);
      const { offset, size, hasFeatures } = await locateData(source, header, metadata.warnings);
      segments.push({ source, offset, size, origin: '' });
      if (hasFeatures) await metadata.readFeatures(source, offset + size);
      if (header.featureIds.includes(FeatureId.DIR_FORMAT)) {
        if (typeof input !== 'string') {
          const hint = 'Give the path of the folder.';
          throw new PerfError('ERR_PERF_DATA_FOLDER', `${source.name} is only one file of a recording`, { hint });
        }
        await openRecordFiles(dirname(input), segments);
      }
      if (this.features.eventDescriptions) return;
    }
    await this.readPrelude();
    if (this.events.length === 0) {
      const place = { section: 'pipe', field: 'list of events', offset: PIPE_HEADER_SIZE };
      throw this.warnings[0] ?? damaged(place, 'is empty, but at least one ATTR record must come first');
    }
  }

  /** A pipe describes itself in its first records, and so may a file whose recorder was killed. */
  private async readPrelude(): Promise<void> {
    const { source, header, metadata } = this;
    try {
      for await (const cursor of this.batches({ order: 'file' })) {
        while (cursor.next()) {
          if (END_OF_PRELUDE.has(cursor.type) || cursor.offset > MAX_PRELUDE_BYTES) return;
          if (cursor.type !== RecordType.TRACING_DATA || this.features.tracingData) continue;
          const declared = cursor.body().place('payload');
          const payload = { offset: cursor.offset + cursor.size, size: payloadSize(cursor.type, cursor.body()) };
          try {
            metadata.addFeature(
              FeatureId.TRACING_DATA,
              await readSection(source, payload, declared, header.littleEndian),
            );
          } catch (error) {
            metadata.warnings.tolerate(error);
          }
        }
      }
    } catch (error) {
      // Whoever reads the records meets the same damage again, after those that come before it.
      if (this.events.length === 0 || !isDamage(error)) throw error;
    }
  }
}
