import { printOrStop } from './output';

/** UTF-8 needs at most this many bytes for each UTF-16 unit. */
const WIDEST_UNIT = 3;
const NEWLINE = 10;

/** Gathers output into large writes. */
export class TextBuffer {
  used = 0;
  private buffer = Buffer.allocUnsafe(1 << 18);

  text(text: string): void {
    const buffer = this.reserve(text.length * WIDEST_UNIT);
    // A lone newline is common, and not worth a native call.
    if (text === '\n') buffer[this.used++] = NEWLINE;
    else this.used += buffer.write(text, this.used);
  }

  bytes(bytes: Uint8Array): void {
    this.reserve(bytes.length).set(bytes, this.used);
    this.used += bytes.length;
  }

  /** Returns the buffer, with room for `size` bytes at `used`. The caller must advance `used` past what it writes. */
  reserve(size: number): Buffer {
    if (size > this.buffer.length - this.used) {
      this.flush();
      if (size > this.buffer.length) this.buffer = Buffer.allocUnsafe(size);
    }
    return this.buffer;
  }

  flush(): void {
    const pending = this.buffer.subarray(0, this.used);
    this.used = 0;
    printOrStop(pending);
  }
}
