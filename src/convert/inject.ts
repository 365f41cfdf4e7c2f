// Copies a recording record by record, so that all it holds is kept, our JavaScript names included.
import { checkWhole, oneOf } from '../base/checks';
import { invalidArgument, PerfError } from '../base/errors';
import { storedCoverageWarnings } from '../perfdata/coverage';
import type { Cursor } from '../perfdata/cursor';
import type { BuildIdEntry } from '../perfdata/features/types';
import { COMPRESSION_ZSTD, FeatureId, RecordType } from '../perfdata/format';
import type { Recording } from '../perfdata/recording';
import { portableEvents, repairedFeatures, repairedHead, repairedTail } from '../perfdata/repaired-header';
import { ByteWriter } from '../perfdata/write/byte-writer';
import { encodeFeatures, writeBuildId } from '../perfdata/write/features';
import type { EncodedFeatures } from '../perfdata/write/layout';
import { encodePipeHead } from '../perfdata/write/pipe';
import { END_OF_ROUND } from '../perfdata/write/records';
import { BuildIdFinder } from './build-id-finder';
import type { InjectOptions, InjectResult } from './options';
import { requireOutput, type Sink, withSink } from './output';
import { LARGEST_EXPANSION, RecordPacker } from './record-packer';

/** The new header repeats these records' content, and compressed records are copied after decompression. */
const NOT_COPIED = new Set<number>(
  (['ATTR', 'FEATURE', 'TRACING_DATA', 'BUILD_ID', 'COMPRESSED', 'COMPRESSED2'] as const).map(
    (name) => RecordType[name],
  ),
);

const cannotCopy = (what: string): PerfError => new PerfError('ERR_NOT_SUPPORTED', `inject cannot copy ${what}`);

function knownIds({ knownBuildIds = {}, buildIds }: InjectOptions): Map<string, string> {
  const entries = Object.entries(knownBuildIds).map(([path, id]): [string, string] => {
    if (/^([\da-f]{2}){1,20}$/i.test(id)) return [path, id.toLowerCase()];
    throw invalidArgument(`the build id of ${path} must be 1 to 20 bytes in hex, not '${id}'`);
  });
  if (entries.length === 0 || buildIds !== undefined) return new Map(entries);
  throw invalidArgument('known build ids are used only when build ids are added', 'Add -b or --buildid-all.');
}

class Injector {
  samples = 0;
  bytes = 0;
  /** The build ids of the output so far. */
  readonly buildIds = new Map<string, BuildIdEntry>();
  readonly warnings: string[] = [];
  readonly finder: BuildIdFinder | undefined;
  private readonly known: Map<string, string>;
  private readonly level: number;
  private readonly packer: RecordPacker;
  private readonly taken = { recorded: 0, found: 0 };

  constructor(
    private readonly recording: Recording,
    private readonly options: InjectOptions,
  ) {
    const { buildIds, compression } = options;
    const recorded = recording.features.compressed;
    this.level = Number(compression ?? (recorded ? Math.min(Math.max(recorded.level, 1), 22) : 0));
    checkWhole('the compression level', this.level, 0, 22);
    this.known = knownIds(options);
    const wanted = buildIds === undefined ? undefined : oneOf('buildIds', buildIds, ['sampled', 'all']);
    this.finder = wanted && new BuildIdFinder(recording, wanted, this.known);
    this.packer = new RecordPacker(this.level);
  }

  async write(sink: Sink): Promise<void> {
    const { recording, finder } = this;
    // If the input can be read twice, find the ids first. The records then keep their order, and in a pipe each id
    // precedes its mapping.
    if (finder && recording.seekable) {
      for await (const cursor of recording.scan({ order: finder.order, signal: this.options.signal }))
        while (cursor.next()) finder.take(cursor);
    }
    const head = sink.isFile ? repairedHead(recording, 0, new Map()) : await this.pipeHead();
    await sink.write(head);
    const dataSize = await this.copyRecords(sink, recording.seekable ? undefined : finder);
    this.bytes = head.length + dataSize;
    if (!sink.isFile) return;
    const features = await this.features([...this.buildIds.values()], Math.round(this.packer.plainBytes / dataSize));
    const tail = repairedTail(recording, features, this.bytes);
    await sink.write(tail);
    await sink.write(repairedHead(recording, dataSize, features), 0);
    this.bytes += tail.length;
  }

  close(): void {
    this.finder?.close();
    this.packer.close();
  }

  private async features(buildIds: BuildIdEntry[], ratio: number): Promise<EncodedFeatures> {
    const { level } = this;
    const kept = [...(await repairedFeatures(this.recording, []))].filter(([id]) => id !== FeatureId.BUILD_ID);
    const renewed = encodeFeatures({
      buildIds: buildIds.length > 0 ? buildIds : undefined,
      compressed: level
        ? { version: 0, type: COMPRESSION_ZSTD, level, ratio, mmapLength: LARGEST_EXPANSION }
        : undefined,
    });
    return new Map([...kept, ...renewed]);
  }

  /** perf 6.1 rejects a stream with an unknown feature, so drop our coverage feature and give its warnings now. */
  private async pipeHead(): Promise<Buffer> {
    this.warnings.push(...(await storedCoverageWarnings(this.recording)).map(({ message }) => message));
    const features = [...(await this.features([], 1))].filter(([id]) => id <= FeatureId.PMU_CAPS);
    return encodePipeHead(portableEvents(this.recording), new Map(features));
  }

  /** Returns how many bytes were written. */
  private async copyRecords(sink: Sink, finder: BuildIdFinder | undefined): Promise<number> {
    const { recording, packer } = this;
    const eventCount = recording.events.length;
    let size = 0;
    const flush = (): Promise<void> => {
      const bytes = packer.take();
      size += bytes.length;
      return sink.write(bytes);
    };
    this.takeBuildIds(sink);
    for await (const cursor of recording.scan({ order: finder?.order ?? 'file', signal: this.options.signal })) {
      while (cursor.next()) {
        finder?.take(cursor);
        this.takeBuildIds(sink);
        this.copy(cursor);
      }
      if (recording.events.length > eventCount) throw cannotCopy('a stream that adds events after its first sample');
      await flush();
    }
    // perf treats a file with no data as one that was never finished.
    if (packer.plainBytes === 0) packer.add(RecordType.FINISHED_ROUND, END_OF_ROUND);
    await flush();
    return size;
  }

  private copy(cursor: Cursor): void {
    const { type } = cursor;
    if (type === RecordType.SAMPLE) this.samples++;
    else if (type === RecordType.AUXTRACE) throw cannotCopy('a hardware trace');
    else if (NOT_COPIED.has(type)) return;
    // A directory's files are copied one after another, so their round markers would be wrong.
    else if (type === RecordType.FINISHED_ROUND && this.recording.features.directoryFormat !== undefined) return;
    this.packer.add(type, cursor.bytes());
  }

  /** Adds the ids that are new since the last call. The recording's and the finder's both grow as a stream is read. */
  private takeBuildIds(sink: Sink): void {
    const { taken, recording, finder } = this;
    for (let entry; (entry = recording.features.buildIds?.[taken.recorded]); taken.recorded++)
      this.addBuildId({ ...entry, buildId: this.known.get(entry.path) ?? entry.buildId }, sink);
    for (let entry; (entry = finder?.found[taken.found]); taken.found++) this.addBuildId(entry, sink);
  }

  private addBuildId(entry: BuildIdEntry, sink: Sink): void {
    const key = `${entry.pid} ${entry.buildId} ${entry.path}`;
    if (this.buildIds.has(key)) return;
    this.buildIds.set(key, entry);
    if (sink.isFile) return;
    const record = new ByteWriter();
    writeBuildId(record, RecordType.BUILD_ID, entry);
    this.packer.add(RecordType.BUILD_ID, record.finish());
  }
}

/** The caller must close the recording, and report the recording's own warnings. */
export async function injectRecording(recording: Recording, options: InjectOptions): Promise<InjectResult> {
  const output = requireOutput(options.output);
  if (!recording.header.littleEndian) throw cannotCopy('a big-endian recording');
  const injector = new Injector(recording, options);
  try {
    await withSink(output, options.signal, (sink) => injector.write(sink));
  } finally {
    injector.close();
  }
  const { samples, bytes, warnings, finder } = injector;
  const buildIds = Array.from(injector.buildIds.values(), ({ buildId, path }) => ({ buildId, path }));
  return { samples, bytes, buildIds, warnings: [...warnings, ...(finder?.warnings ?? [])] };
}
