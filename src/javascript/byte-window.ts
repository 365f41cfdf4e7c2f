import type { ByteSource } from '../system/regular-file';

export const WINDOW_SIZE = 2 ** 14;

/** Searches a file as if it were one Buffer, while it holds only a small piece. Throws if the file cannot be read. */
export class ByteWindow {
  readonly size: number;
  private readonly scratch: Buffer;
  private start = 0;
  private bytes: Buffer = Buffer.alloc(0);

  constructor(private readonly source: ByteSource) {
    this.size = source.size;
    this.scratch = Buffer.allocUnsafe(Math.min(WINDOW_SIZE, source.size));
  }

  at(offset: number): number | undefined {
    if (offset < 0 || offset >= this.size) return undefined;
    this.show(offset);
    return this.bytes[offset - this.start];
  }

  indexOf(byte: number, from: number): number {
    for (let at = from; at < this.size; at = this.start + this.bytes.length) {
      this.show(at);
      const found = this.bytes.indexOf(byte, at - this.start);
      if (found >= 0) return this.start + found;
    }
    return -1;
  }

  /** A copy, which keeps nothing else of the file in memory. */
  slice(from: number, to: number, scratch?: Buffer): Buffer {
    const length = Math.min(to, this.size) - from;
    const copy = scratch?.subarray(0, length) ?? Buffer.allocUnsafe(length);
    for (let done = 0; done < copy.length;) {
      this.show(from + done);
      done += this.bytes.copy(copy, done, from + done - this.start);
    }
    return copy;
  }

  private show(offset: number): void {
    if (offset >= this.start && offset < this.start + this.bytes.length) return;
    this.start = offset - (offset % WINDOW_SIZE);
    const bytes = this.source.read(this.start, Math.min(WINDOW_SIZE, this.size - this.start), this.scratch);
    if (!bytes) throw new RangeError('the file has become shorter');
    this.bytes = bytes;
  }
}
