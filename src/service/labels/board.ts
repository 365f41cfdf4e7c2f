import type { Labels } from './scope';

/** More than the most labels take, at their longest, as JSON. */
const BYTES = 64 << 10;
const [IS_LABELLING, LENGTH, WORDS] = [0, 1, 2];

/** What a labelled thread shares with the profiler's, which cannot ask it anything while it hangs. */
export class LabelBoard {
  private readonly words: Int32Array;
  private readonly text: Buffer;

  constructor(readonly memory = new SharedArrayBuffer(BYTES)) {
    this.words = new Int32Array(memory, 0, WORDS);
    this.text = Buffer.from(memory, this.words.byteLength);
  }

  /** Until the first label, there is nothing to ask for. */
  get isLabelling(): boolean {
    return Atomics.load(this.words, IS_LABELLING) === 1;
  }

  startLabelling(): void {
    Atomics.store(this.words, IS_LABELLING, 1);
  }

  post(labels: Labels | undefined): void {
    Atomics.store(this.words, LENGTH, labels ? this.text.write(JSON.stringify(labels)) : 0);
  }

  read(): Labels {
    try {
      return JSON.parse(this.text.toString('utf8', 0, Atomics.load(this.words, LENGTH))) as Labels;
    } catch {
      // There are none, or the thread was just writing.
      return {};
    }
  }
}
