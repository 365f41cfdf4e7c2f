import { type FileHandle, open, rm } from 'node:fs/promises';
import { errorCode, ioError } from '../base/errors';
import { checkRecording, type CheckResult } from './check';
import type { Cursor } from './cursor';
import { FeatureId, RECORD_HEADER_SIZE, RecordType } from './format';
import { payloadSize } from './framer';
import type { Recording } from './recording';
import { repairedFeatures, repairedHead, repairedTail } from './repaired-header';
import type { Section } from './source';

const BUFFER_SIZE = 1 << 20;

/** These records are not copied. Their content goes into the header, or follows them as ordinary records. */
const ABSORBED = new Set<number>(
  (['ATTR', 'FEATURE', 'TRACING_DATA', 'COMPRESSED', 'COMPRESSED2'] as const).map((name) => RecordType[name]),
);

export interface RepairResult extends CheckResult {
  /** Sound records of the recorder's own that were left out because perf 6.1 stops at a type it does not know. */
  omittedRecords: number;
}

/** Copies sound records into the data section of a new file. */
class DataCopier {
  readonly auxtraceIndex: Section[] = [];
  omitted = 0;
  private readonly buffer = Buffer.allocUnsafe(BUFFER_SIZE);
  private buffered = 0;
  private readonly keepsRounds: boolean;

  constructor(
    private readonly recording: Recording,
    private readonly file: FileHandle,
    /** Where the next byte goes. */
    public offset: number,
  ) {
    // The files of a folder are copied one after another, so their rounds no longer hold.
    this.keepsRounds = !recording.header.featureIds.includes(FeatureId.DIR_FORMAT);
  }

  copy(cursor: Cursor): Promise<void> | undefined {
    const { type } = cursor;
    if (ABSORBED.has(type) || (type === RecordType.FINISHED_ROUND && !this.keepsRounds)) return undefined;
    if (type <= RecordType.FINISHED_INIT) {
      return type === RecordType.AUXTRACE ? this.copyWithPayload(cursor) : this.append(cursor.bytes());
    }
    this.omitted++;
    return undefined;
  }

  /** `bytes` must be no larger than half of the buffer. */
  append(bytes: Buffer): Promise<void> | undefined {
    this.buffered += bytes.copy(this.buffer, this.buffered);
    this.offset += bytes.length;
    return this.buffered > BUFFER_SIZE / 2 ? this.flush() : undefined;
  }

  async flush(): Promise<void> {
    await this.file.writeFile(this.buffer.subarray(0, this.buffered));
    this.buffered = 0;
  }

  private async copyWithPayload(cursor: Cursor): Promise<void> {
    const start = cursor.offset + cursor.size;
    const end = start + payloadSize(cursor.type, cursor.body());
    if (end > cursor.segment.offset + cursor.segment.size) return;
    this.auxtraceIndex.push({ offset: this.offset, size: cursor.size });
    await this.append(cursor.bytes());
    for (let offset = start; offset < end; offset += BUFFER_SIZE / 2) {
      const size = Math.min(BUFFER_SIZE / 2, end - offset);
      await this.append(await this.recording.bytesAt({ offset, size }, cursor.segment.source));
    }
  }
}

function finishedRound(littleEndian: boolean): Buffer {
  const header = new DataView(new ArrayBuffer(RECORD_HEADER_SIZE));
  header.setUint32(0, RecordType.FINISHED_ROUND, littleEndian);
  header.setUint16(6, RECORD_HEADER_SIZE, littleEndian);
  return Buffer.from(header.buffer);
}

async function writeRepaired(recording: Recording, file: FileHandle, signal?: AbortSignal): Promise<RepairResult> {
  // A pipe can bring events at any point, and the size of the head depends on them.
  if (recording.header.mode === 'pipe') await checkRecording(recording, { signal });
  const blankHead = repairedHead(recording, 0, new Map());
  await file.writeFile(blankHead);
  const copier = new DataCopier(recording, file, blankHead.length);
  const result = await checkRecording(recording, { signal, onRecord: (cursor) => copier.copy(cursor) });
  // perf takes a file without data for one that was never finished.
  if (copier.offset === blankHead.length) await copier.append(finishedRound(recording.header.littleEndian));
  await copier.flush();
  const features = await repairedFeatures(recording, copier.auxtraceIndex);
  await file.writeFile(repairedTail(recording, features, copier.offset));
  await file.write(repairedHead(recording, copier.offset - blankHead.length, features), 0, blankHead.length, 0);
  return { ...result, omittedRecords: copier.omitted };
}

/**
 * Writes what is sound in a recording to a new file that perf 6.1 reads: file mode, uncompressed, in the same byte
 * order. The recording must be seekable. `path` must not exist, and is removed again on failure.
 */
export async function repairRecording(recording: Recording, path: string, signal?: AbortSignal): Promise<RepairResult> {
  const file = await open(path, 'wx', 0o600).catch((error: unknown) => {
    const taken = errorCode(error) === 'EEXIST';
    throw ioError(`create ${path}`, error, taken ? 'A repair replaces no file: choose another name.' : undefined);
  });
  try {
    return await writeRepaired(recording, file, signal).finally(() => file.close());
  } catch (error) {
    await rm(path, { force: true });
    throw ioError(`write ${path}`, error);
  }
}
