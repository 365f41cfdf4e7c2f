import { closeSync, constants, fstatSync, openSync, readSync, statSync } from 'node:fs';

/** Bytes that can be read at any offset. */
export interface ByteSource {
  readonly size: number;
  /** Exactly `length` bytes, or undefined where they are not all there. */
  read(offset: number, length: number): Buffer | undefined;
}

export function bytesSource(bytes: Buffer): ByteSource {
  return {
    size: bytes.length,
    read: (offset, length) => (offset + length <= bytes.length ? bytes.subarray(offset, offset + length) : undefined),
  };
}

/** An open file that is known not to be a FIFO, a device or a folder. */
export class RegularFile implements ByteSource {
  private constructor(
    readonly path: string,
    readonly fd: number,
    readonly size: number,
  ) {}

  /** For paths that others chose. It never blocks or opens a device, and gives undefined on any failure. */
  static open(path: string): RegularFile | undefined {
    let fd: number | undefined;
    try {
      if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return undefined;
      fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
      const stats = fstatSync(fd);
      if (stats.isFile()) return new RegularFile(path, fd, stats.size);
    } catch {
      // Absent, unreadable, or not a valid path.
    }
    if (fd !== undefined) closeSync(fd);
    return undefined;
  }

  read(offset: number, length: number): Buffer | undefined {
    if (!(offset >= 0 && offset + length <= this.size)) return undefined;
    const bytes = Buffer.allocUnsafe(length);
    try {
      return readSync(this.fd, bytes, 0, length, offset) === length ? bytes : undefined;
    } catch {
      return undefined;
    }
  }

  close(): void {
    closeSync(this.fd);
  }
}
