import { type Compressor, requireZstd } from '../native/zstd';
import { FIRST_USER_RECORD_TYPE, RecordType } from '../perfdata/format';
import { ByteWriter } from '../perfdata/write/byte-writer';

/** This much input fits in one record, even if it does not compress. */
const COMPRESSION_CHUNK = 60_000;
/** The buffer that a reader needs: one chunk, plus a partial record left from the previous chunk. */
export const LARGEST_EXPANSION = 128 * 1024;

/** Buffers records for writing. Like the recorder, it compresses the kernel's records and our JavaScript names. */
export class RecordPacker {
  /** The size of all records so far, before compression. */
  plainBytes = 0;
  private readonly compressor: Compressor | undefined;
  private ready = new ByteWriter();
  private waiting = new ByteWriter();

  constructor(level: number) {
    this.compressor = level > 0 ? new (requireZstd().Compressor)(level) : undefined;
  }

  add(type: number, record: Uint8Array): void {
    this.plainBytes += record.length;
    if (this.compressor && (type < FIRST_USER_RECORD_TYPE || type === RecordType.EVENT_TYPE)) {
      this.waiting.bytes(record);
    } else {
      this.compressWaiting();
      this.ready.bytes(record);
    }
  }

  /** All that was added since the last call. */
  take(): Buffer {
    this.compressWaiting();
    const bytes = this.ready.finish();
    this.ready = new ByteWriter();
    return bytes;
  }

  close(): void {
    this.compressor?.close();
  }

  private compressWaiting(): void {
    const { compressor, ready } = this;
    if (!compressor || this.waiting.length === 0) return;
    const bytes = this.waiting.finish();
    this.waiting = new ByteWriter();
    for (let at = 0; at < bytes.length; at += COMPRESSION_CHUNK) {
      const chunk = compressor.compress(bytes.subarray(at, at + COMPRESSION_CHUNK));
      // No padding, because a reader would take it as part of the zstd stream.
      ready.record(RecordType.COMPRESSED, 0, () => ready.bytes(chunk), 1);
    }
  }
}
