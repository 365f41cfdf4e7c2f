import { PerfError, withHint } from '../base/errors';
import type { RecordTransformer } from '../native/ring';
import { type ReadingStatus, sampleRewriterArea, STACK_COPIES, unwindArea } from '../native/unwind';
import { describeCutStacks, STACK_ENDS } from '../stacks/stack-end';
import { encodeAttr } from '../system/attr';
import { readKernelNumber } from '../system/files';
import type { RecordExtension, RecordingContext } from './extension';
import type { RecordOptions } from './options';

const DEFAULT_KERNEL_DEPTH = 127;
/**
 * Nearly every recording has a few cut stacks. Those that no option would prevent do not count towards this threshold.
 */
const WORTH_A_WARNING = { share: 0.01, count: 5 };

/** Where `--call-graph auto` cannot work, the warning that goes with falling back to frame pointers. */
export function autoCallGraphUnavailable(): string | undefined {
  try {
    unwindArea();
    return undefined;
  } catch (error) {
    if (!(error instanceof PerfError) || error.code !== 'ERR_LIBRARY_MISSING') throw error;
    return `--call-graph auto falls back to frame pointers alone: ${withHint(error)}`;
  }
}

/**
 * Uses the stack copy of each sample as it is drained, to unwind it and to name its JavaScript, so that the file holds
 * callchains and names and no stack memory.
 */
export class SampleRewriter implements RecordExtension {
  private running: { transformer: RecordTransformer; recording: RecordingContext } | undefined;

  constructor(
    private readonly readsHeaps: boolean,
    private readonly options: RecordOptions,
    private readonly others: readonly RecordExtension[],
  ) {}

  transformer(recording: RecordingContext): RecordTransformer | undefined {
    const { readsHeaps, options } = this;
    const events = recording.events.map(({ attr, ids, stackCopy }) => ({
      attr: encodeAttr(attr),
      ids: BigUint64Array.from(ids),
      copy: STACK_COPIES.indexOf(stackCopy === 'kept' && autoCallGraphUnavailable() ? 'none' : stackCopy),
    }));
    const transformer = sampleRewriterArea()?.create(events, {
      kernelDepth: readKernelNumber('/proc/sys/kernel/perf_event_max_stack') ?? DEFAULT_KERNEL_DEPTH,
      heapClock: readsHeaps ? recording.clockid : undefined,
      keepInterpreterCopies: options.perfMap,
      flightRecorder: options.overwrite,
      logFolder: this.others.flatMap((other) => other.standbyFolder?.(recording) ?? [])[0],
    });
    this.running = transformer && { transformer, recording };
    return transformer;
  }

  heapStatuses(): ReadingStatus[] {
    return (this.running && sampleRewriterArea()?.statuses(this.running.transformer)) ?? [];
  }

  close(): void {
    const counts = this.running && sampleRewriterArea()?.counts(this.running.transformer);
    if (!counts) return;
    const total = counts.reduce((sum, count) => sum + count, 0);
    const ends = Object.fromEntries(STACK_ENDS.map((end, at) => [end, counts[at]]));
    const message = describeCutStacks(ends, 'auto');
    const mendable = total - (ends.complete ?? 0) - (ends['not-copied'] ?? 0);
    const enough = Math.max(total * WORTH_A_WARNING.share, WORTH_A_WARNING.count);
    if (message && mendable >= enough) this.running?.recording.warn(message, 'cut');
    this.running = undefined;
  }
}
