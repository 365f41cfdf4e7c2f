import { closeSync, mkdtempSync, openSync, rmSync, writeFile } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { invalidArgument, ioError } from '../base/errors';
import { temporaryRoot } from '../system/temporary-root';
import { closedError, FileSource, type Source } from './source';

/** A stream can be read only once, so its start is kept until the header has been understood. */
export class StreamSource implements Source {
  readonly size = undefined;
  private readonly pieces: AsyncIterator<unknown>;
  /** Its first `heldLength` bytes are those from `heldFrom` on. */
  private held: Buffer = Buffer.alloc(0);
  private heldFrom = 0;
  private heldLength = 0;
  private retaining = true;
  private closed = false;

  constructor(
    readonly name: string,
    private readonly stream: AsyncIterable<unknown> & { destroy?(): unknown },
  ) {
    this.pieces = stream[Symbol.asyncIterator]();
  }

  async available(end: number): Promise<number> {
    while (this.heldFrom + this.heldLength < end) {
      const piece = await this.nextPiece();
      if (!piece) return this.heldFrom + this.heldLength;
      this.hold(piece);
    }
    return end;
  }

  async read(into: Buffer, position: number): Promise<number> {
    if (position < this.heldFrom) throw invalidArgument(`${this.name} is a stream, and can be read only once`);
    if ((await this.available(position + 1)) <= position) return 0;
    return this.held.copy(into, 0, position - this.heldFrom, this.heldLength);
  }

  stopRetaining(): void {
    this.retaining = false;
  }

  close(): Promise<void> {
    this.closed = true;
    this.stream.destroy?.();
    // Not awaited: an iterator that is waiting for data finishes that wait first.
    this.pieces.return?.().catch(() => undefined);
    return Promise.resolve();
  }

  /** Copies the whole stream to a temporary file that has no name, for what needs to seek. */
  async spool(): Promise<FileSource> {
    let fd: number | undefined;
    try {
      const folder = mkdtempSync(join(temporaryRoot(), 'perf-node-'));
      try {
        fd = openSync(join(folder, 'stream'), 'wx+', 0o600);
      } finally {
        rmSync(folder, { recursive: true });
      }
      let size = 0;
      let piece: Uint8Array | undefined = this.held.subarray(0, this.heldLength);
      for (; piece; piece = await this.nextPiece()) {
        await promisify(writeFile)(fd, piece);
        size += piece.length;
      }
      return new FileSource(this.name, fd, size, true);
    } catch (error) {
      if (fd !== undefined) closeSync(fd);
      throw ioError(`copy ${this.name} to ${temporaryRoot()}`, error, 'Set TMPDIR to a folder with room for it.');
    }
  }

  private async nextPiece(): Promise<Uint8Array | undefined> {
    if (this.closed) throw closedError(this.name);
    const result = await this.pieces.next().catch((error: unknown) => {
      throw this.closed ? closedError(this.name) : ioError(`read ${this.name}`, error);
    });
    if (result.done) return undefined;
    if (ArrayBuffer.isView(result.value)) {
      return new Uint8Array(result.value.buffer, result.value.byteOffset, result.value.byteLength);
    }
    throw invalidArgument(`${this.name} must give bytes, not ${typeof result.value}`, 'Set no encoding on it.');
  }

  private hold(piece: Uint8Array): void {
    if (!this.retaining) {
      this.heldFrom += this.heldLength;
      this.heldLength = 0;
    }
    const length = this.heldLength + piece.length;
    if (length > this.held.length) {
      this.held = Buffer.concat([this.held.subarray(0, this.heldLength)], Math.max(length, this.held.length * 2));
    }
    this.held.set(piece, this.heldLength);
    this.heldLength = length;
  }
}
