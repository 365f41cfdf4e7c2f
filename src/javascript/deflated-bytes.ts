import type * as Zlib from 'node:zlib';
import type { ByteSource } from '../system/regular-file';
import { type ByteWindow, WINDOW_SIZE } from './byte-window';

// eslint-disable-next-line @typescript-eslint/no-require-imports -- most recordings have no large source map
const zlib = (): typeof Zlib => require('node:zlib') as typeof Zlib;

/** A compressed copy of a part of a file, in blocks that are each one window of a `ByteWindow`. */
export class DeflatedBytes implements ByteSource {
  readonly size: number;
  private readonly blocks: Buffer[] = [];

  constructor(file: ByteWindow, from: number, to: number) {
    this.size = to - from;
    // Buffers are freed only by a later collection, so this makes no large one for each block.
    const scratch = Buffer.allocUnsafe(WINDOW_SIZE);
    for (let at = from; at < to; at += WINDOW_SIZE) {
      const block = file.slice(at, Math.min(at + WINDOW_SIZE, to), scratch);
      this.blocks.push(Buffer.from(zlib().deflateRawSync(block, { level: 1, chunkSize: 1024 })));
    }
  }

  /** It reads within one block only. */
  read(offset: number, length: number): Buffer | undefined {
    const block = this.blocks[Math.floor(offset / WINDOW_SIZE)];
    const start = offset % WINDOW_SIZE;
    const bytes = block && zlib().inflateRawSync(block, { chunkSize: WINDOW_SIZE + 1 });
    return bytes && start + length <= bytes.length ? bytes.subarray(start, start + length) : undefined;
  }
}
