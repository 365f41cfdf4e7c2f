import { PerfError } from '../base/errors';
import { nativeArea } from './addon';

/** One zstd stream. Its memory is freed on `close` and on garbage collection. */
export interface Decompressor {
  /**
   * Runs until the input is used up or the output is full, and sets `progress` to the bytes consumed and produced.
   * Returns libzstd's error message if the stream is damaged.
   */
  decompress(input: Uint8Array, output: Uint8Array, progress: Float64Array): string | undefined;
  close(): void;
}

/** One endless zstd stream, as in perf's compressed records. */
export interface Compressor {
  /** Compresses and flushes, so that this result and the earlier ones are enough to decompress `input`. */
  compress(input: Uint8Array): Buffer;
  close(): void;
}

interface ZstdArea {
  /** Empty if libzstd loaded. */
  loadError(): string;
  Compressor: new (level: number) => Compressor;
  Decompressor: new () => Decompressor;
}

/** Loads libzstd, or throws an error that says how to get it. */
export function requireZstd(): ZstdArea {
  const area = nativeArea('zstd') as ZstdArea;
  const reason = area.loadError();
  if (reason === '') return area;
  throw new PerfError('ERR_LIBRARY_MISSING', `compressed recordings need libzstd 1.4 or later: ${reason}`, {
    hint: 'Install libzstd1 (Debian, Ubuntu), libzstd (Fedora) or zstd-libs (Alpine).',
  });
}
