import { v8Listener } from '../../native/v8';

const GROWTH = { leastBytes: 2 << 20, share: 0.2 };

function heapBytes(): number {
  const { heapTotal, external } = process.memoryUsage();
  return heapTotal + external;
}

/**
 * Collects the garbage of the profiler's own heap whenever that has grown a little. V8 would wait for tens of megabytes.
 * A limit in `resourceLimits` would make it collect sooner, but would also end the profiler in a large service.
 */
export class HeapTrimmer {
  private trimmedBytes = 0;

  check(): void {
    if (heapBytes() - this.trimmedBytes < Math.max(GROWTH.leastBytes, GROWTH.share * this.trimmedBytes)) return;
    v8Listener().collectGarbage();
    this.trimmedBytes = heapBytes();
  }
}
