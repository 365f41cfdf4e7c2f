import { v8Listener } from '../native/v8';

/** For the `resourceLimits` of such a worker. Left alone, V8 lets the young generation grow by tens of megabytes. */
export const SMALL_YOUNG_HEAP = { maxYoungGenerationSizeMb: 3 };

const GROWTH = { leastBytes: 2 << 20, share: 0.2 };

function heapBytes(): number {
  const { heapTotal, external } = process.memoryUsage();
  return heapTotal + external;
}

/**
 * For a worker of ours in someone's process. It collects the worker's garbage whenever its heap has grown a little, where
 * V8 would wait for tens of megabytes. A low limit in `resourceLimits` would do that too, but would end a worker that
 * needs more.
 */
export class HeapTrimmer {
  private trimmedBytes = 0;

  check(): void {
    if (heapBytes() - this.trimmedBytes < Math.max(GROWTH.leastBytes, GROWTH.share * this.trimmedBytes)) return;
    v8Listener().collectGarbage();
    this.trimmedBytes = heapBytes();
  }
}
