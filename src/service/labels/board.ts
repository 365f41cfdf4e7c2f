import type { Labels } from './scope';

/** Enough for the JSON of the greatest number of labels, each at its greatest length. */
const BYTES = 64 << 10;
const [IS_LABELLING, LENGTH, WORDS] = [0, 1, 2];

/** The current labels in shared memory, where the profiler's thread can read them while the labelled thread hangs. */
export class LabelBoard {
  private readonly words: Int32Array;
  private readonly text: Buffer;

  constructor(readonly memory = new SharedArrayBuffer(BYTES)) {
    this.words = new Int32Array(memory, 0, WORDS);
    this.text = Buffer.from(memory, this.words.byteLength);
  }

  /** False until the first label is set. Until then the profiler does not ask for the labels of samples. */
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
