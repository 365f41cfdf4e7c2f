import { loadGather } from '../../../native/gather';
import type { TextBuffer } from '../../io/text-buffer';

/** Keeps the text of each frame as bytes, so that printing a stack is one native call that copies them. */
export class StackText {
  private readonly gather = loadGather();
  /** Its pages cost nothing until they are used. */
  private bytes = Buffer.allocUnsafe(1 << 23);
  private used = 0;
  /** By frame id: where its text starts and how long it is, which is 0 until it is made. */
  private spans = new Uint32Array(1 << 17);

  constructor(private readonly make: (id: number) => string) {}

  print(ids: Int32Array, count: number, output: TextBuffer): void {
    let size = 0;
    for (let index = 0; index < count; index++) {
      const id = ids[index] as number;
      if (2 * id >= this.spans.length || this.spans[2 * id + 1] === 0) this.add(id);
      size += this.spans[2 * id + 1] as number;
    }
    const target = output.reserve(size);
    output.used = this.gather(target, output.used, this.bytes, this.spans, ids, count);
  }

  private add(id: number): void {
    const text = this.make(id);
    const mostEnd = this.used + text.length * 3;
    if (mostEnd > this.bytes.length) {
      const larger = Buffer.allocUnsafe(2 * mostEnd);
      this.bytes.copy(larger, 0, 0, this.used);
      this.bytes = larger;
    }
    if (2 * id >= this.spans.length) {
      const larger = new Uint32Array(4 * id);
      larger.set(this.spans);
      this.spans = larger;
    }
    this.spans[2 * id] = this.used;
    this.used += this.spans[2 * id + 1] = this.bytes.write(text, this.used);
  }
}
