import { print } from './output';

const CAPACITY = 1 << 18;
/** UTF-8 needs at most this many bytes for each UTF-16 unit. */
const WIDEST_UNIT = 3;

/** Gathers output into large writes. */
export class TextBuffer {
  private readonly buffer = Buffer.allocUnsafe(CAPACITY);
  private used = 0;

  text(text: string): void {
    if (text.length * WIDEST_UNIT > CAPACITY - this.used) this.bytes(Buffer.from(text));
    else this.used += this.buffer.write(text, this.used);
  }

  bytes(bytes: Uint8Array): void {
    if (bytes.length > CAPACITY - this.used) this.flush();
    if (bytes.length > CAPACITY) {
      print(bytes);
      return;
    }
    this.buffer.set(bytes, this.used);
    this.used += bytes.length;
  }

  flush(): void {
    const pending = this.buffer.subarray(0, this.used);
    this.used = 0;
    print(pending);
  }
}
